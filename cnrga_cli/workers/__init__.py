"""Worker processes, and the pools that hand out work to them, here or on Dask."""
