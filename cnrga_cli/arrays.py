"""Names for the array types that the kernels take."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Booleans = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.integer[Any]]
#: A structured array. Compiled code reads its fields as attributes.
Records: TypeAlias = Any

_FLOAT = np.dtype(np.float64)


def is_kernel_ready(values: Any) -> bool:
    return type(values) is np.ndarray and values.dtype is _FLOAT and values.flags.carray


def kernel_ready(values: Any) -> Floats:
    """Return the values in the one memory layout that kernels are compiled for; a copy only if need be."""
    if is_kernel_ready(values):
        return values
    array = np.asarray(values, dtype=np.float64, order="C")
    return array if array.flags.behaved else array.copy()
