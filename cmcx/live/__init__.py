"""Live runs: one loop for explore, learn and check, with its journal and its test for changes."""
