"""The report on a fit: its parameters with their standard errors, and its curves. It never calls the model."""
