"""The scenario engine: hot LPs with column pricing, in threads or on a Dask cluster."""
