"""The benchmark functions."""
