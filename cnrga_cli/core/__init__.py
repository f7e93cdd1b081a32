"""Archive, optimizers and `minimize`. Knows no configs, result folders or terminals."""
