"""From YAML to validated settings, and from those to a problem that is ready to run."""
