import numpy as np


def worst_first(leaves, rng):
    return np.argsort(-leaves.values)
