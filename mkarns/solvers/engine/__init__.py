"""The scenario engine: hot HiGHS models with column pricing, in threads or on a Dask cluster."""
