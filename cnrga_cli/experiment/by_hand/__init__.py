"""Experiments that someone makes by hand: `cnrga suggest`, its config and its table."""
