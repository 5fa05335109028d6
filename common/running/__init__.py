"""Where work runs: threads or a Dask cluster, with checkpoints."""
