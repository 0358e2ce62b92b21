"""Edits, panels and figures that several pages show."""
