"""From a config to a plan of runs, their execution, and result files."""
