"""One function for each command: the Python API, and all that the command line calls."""
