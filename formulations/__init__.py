"""What is optimised: plants, markets, events, state sets, policies as data, and errors."""
