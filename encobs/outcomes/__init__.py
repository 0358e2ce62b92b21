"""What a finished run amounts to: for the detector, and for the plant."""
