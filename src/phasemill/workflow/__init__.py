"""Keys, the results tree, workers, Dask, the lock and provenance."""
