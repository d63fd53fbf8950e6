"""Run directories: making them, writing their files and reading them back."""
