"""Choosing parameters that pass the checks."""
