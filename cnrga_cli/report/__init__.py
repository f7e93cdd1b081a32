"""Reports, as a pipeline: `load`, `analyse`, `tables` and `figures`, `render`.

`assemble` puts the tables and figures together as the data of `content`. `paper` sets them beside the published ones.
"""
