"""The times and series of the samples: from annotations, from names, or from their order."""
