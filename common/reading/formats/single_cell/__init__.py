"""Formats that keep a matrix, often sparse, apart from the names of its genes and cells."""
