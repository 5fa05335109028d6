"""Parsers: the bytes of a file in, a ``Table`` of cells out. None decides what a cell means."""
