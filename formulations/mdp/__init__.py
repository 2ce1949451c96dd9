"""A Markov decision process as stocks and events: its moves, states, truncation and measures."""
