"""Edges ranked by the evidence for them, one kind of evidence at a time."""
