"""One policy's gain, bias and stationary distribution."""
