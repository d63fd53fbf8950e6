"""Beliefs, rules and compiled simulation. Kernels take arrays, and know of nothing else."""
