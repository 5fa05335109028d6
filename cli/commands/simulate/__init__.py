"""``grnfit simulate``, with one module for each method."""
