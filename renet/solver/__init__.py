"""Exact weighted elastic-net paths, and the recursion that reweights them."""
