"""Where scenarios are solved: in threads, or on a Dask cluster."""
