"""Choosing points: the archive and the optimizers. Knows no configs, result folders or terminals."""
