"""The study of optimizers that get only a few hundred evaluations."""
