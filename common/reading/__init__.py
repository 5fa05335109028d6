"""A file to ``RawData``. Reading decides what the cells mean, and changes no value."""
