"""Samples, tests and ranks from the frame."""
