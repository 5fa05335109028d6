"""Text tables: their encoding, lines, separators and header."""
