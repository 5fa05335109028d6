"""Minimising the objective: compiled kernels, and the loops round them."""
