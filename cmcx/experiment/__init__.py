"""The jobs, as plain functions: the Python API, and all that the command line calls."""
