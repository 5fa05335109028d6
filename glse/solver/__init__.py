"""The estimator on a chordal graph, and the search over such graphs: arrays in, arrays out."""
