"""The paper's observer: a deadbeat observer for each sensor, and a residue for each subset."""
