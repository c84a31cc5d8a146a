"""Redis and Dask, where a large team has them."""
