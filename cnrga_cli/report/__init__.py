"""Reports, as a pipeline: `load`, then `statistics`, then `sections`, then `render`."""
