"""A reader for each kind of model file, and beside it a writer for those that cmcx exports."""
