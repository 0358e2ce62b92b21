"""The conditions that the guarantees rest on, and whether the result is of use."""
