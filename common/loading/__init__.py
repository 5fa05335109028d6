"""The one route from paths, frames and AnnData objects, with their side inputs, to a Dataset."""
