"""Experiments that someone makes by hand: reading their table, and suggesting more."""
