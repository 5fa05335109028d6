"""The coefficient step, the precision step and their alternation: arrays in, arrays out."""
