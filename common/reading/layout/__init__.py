"""What the cells of a table are: genes, samples, annotations, times and series."""
