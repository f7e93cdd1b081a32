"""Benchmarks and maintenance scripts. Run them from the top of a checkout: python -m experiments.NAME."""
