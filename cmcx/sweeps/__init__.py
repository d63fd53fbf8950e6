"""Sweeps: many runs, on local cores or a cluster, and one table."""
