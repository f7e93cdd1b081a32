"""The part of a report on a problem with several objectives: its Pareto front, and what a step along it costs."""
