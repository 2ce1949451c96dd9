"""Released import paths. The solver lives in `heuristics.policy_iteration`."""
