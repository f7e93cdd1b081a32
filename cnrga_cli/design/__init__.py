"""What the user states: variables, outcomes and tables of designs. Nothing here imports Numba."""
