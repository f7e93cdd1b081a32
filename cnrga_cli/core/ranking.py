"""How objective values compare: lower is better, +inf is worse than any number, and NaN is worst."""

import math
import sys
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats, is_kernel_ready, kernel_ready
from cnrga_cli.compiled.jit import kernel
from cnrga_cli.errors import InputError, brief
from cnrga_cli.problem.returns import as_array

#: The key of +inf. That leaves +inf itself as the key of NaN.
INFINITE = sys.float_info.max


def read_values(values: Any, count: int) -> Floats:
    """Check the values of `count` points, as tell() and record() take them, and return them as an array."""
    if is_kernel_ready(values) and values.shape == (count,):
        return values
    if (array := as_array(values)).dtype.kind not in "fiub":
        raise InputError(f"values: expected {count} numbers, got {brief(values)}.")
    if array.shape not in ((count,), (count, 1)):
        raise InputError(f"values: expected {count} numbers, one for each point, got shape {array.shape}.")
    return kernel_ready(array if array.ndim == 1 else array[:, 0])


def ranking_keys(values: Floats) -> Floats:
    keys = np.empty(len(values))
    rank(values, keys)
    return keys


def plain_values(keys: Floats) -> Floats:
    """Convert keys back to values for optimizers that know nothing of keys. NaN and +inf both become +inf."""
    return np.where(keys >= INFINITE, np.inf, keys)


@kernel
def rank(values: Floats, keys: Floats) -> tuple[int, float, int]:
    """Write keys that `<` orders properly. Returns the first best row, its key, and the number of NaNs."""
    best, best_key, failures = 0, math.inf, 0
    for row in range(len(values)):
        failed = math.isnan(values[row])
        keys[row] = math.inf if failed else min(values[row], INFINITE)
        failures += failed
        if keys[row] < best_key:
            best, best_key = row, keys[row]
    return best, best_key, failures
