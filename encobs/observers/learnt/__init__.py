"""The Kalman observer's estimate, under tests that were learnt from a log and not from its model.
Signals are in units of their own deviation throughout: the inputs, then the sensors."""
