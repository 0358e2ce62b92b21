"""Works a model out of a MATLAB or Python script, without running it.

`matlab` and `python` go through the statements and fill a `workspace`; `choosing` finds the model
in it. A statement outside their small language only marks the names that it may have changed.
"""
