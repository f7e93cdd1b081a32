"""One optimizer a file. `core.registry` lists them with their parameters."""
