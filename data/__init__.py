"""Simulators, and the scoring of a network against its truth. Reached through the command line."""
