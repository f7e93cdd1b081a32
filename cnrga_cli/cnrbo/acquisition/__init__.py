"""Criteria that rank designs by their models, and the solvers that search for the best."""
