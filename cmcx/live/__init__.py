"""Live systems: driving one a step at a time, and comparing what it did with a model."""
