"""What the user states: variables, rules, outputs, measurements and noise. Nothing here imports Numba."""
