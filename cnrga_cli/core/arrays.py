"""Names for the array types that the kernels take."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
#: A structured array. Compiled code reads its fields as attributes.
Records: TypeAlias = Any


def kernel_ready(values: Any) -> Floats:
    """The values in the one memory layout that kernels are compiled for; a copy only if need be."""
    array = np.asarray(values, dtype=np.float64, order="C")
    return array if array.flags.behaved else array.copy()
