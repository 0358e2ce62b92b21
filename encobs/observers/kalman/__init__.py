"""An observer for noisy plants: a coarse estimate on ciphertexts, which Kalman filters on the
disclosed residue refine. Its states and readings are in units of their own noise throughout."""
