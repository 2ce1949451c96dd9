"""Plans by heuristic, and the rules that planners use today."""
