"""Samples: reading them as solvers and devices give them, and decoding them."""
