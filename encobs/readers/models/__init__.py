"""From a file, a script or an object to a `Model`. `files.read_model` is the way in."""
