"""Planning beyond the parametric policy: rollout, the optimum and shortest paths."""
