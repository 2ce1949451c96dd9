"""Policy evaluation and iteration on a set of states that grows itself."""
