"""A result, and what can be done with its tables: prediction, evaluation and export."""
