"""Finding out which runs an experiment still needs, and having them made, here or on Dask."""
