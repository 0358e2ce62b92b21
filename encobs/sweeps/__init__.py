"""Many runs at once, and where they are computed."""
