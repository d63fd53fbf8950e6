"""Simulated runs: tuning a policy on a model, and evaluating it beside the other strategies."""
