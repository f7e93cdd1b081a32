"""Calling a user's function, and making sense of what it returns."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from cnrga_cli.core.arrays import Floats, kernel_ready
from cnrga_cli.errors import EvaluationError, brief


@dataclass
class Objective:
    """Gives n values for (n, D) points. It can be sent to another process if its function can."""

    function: Callable[..., Any]
    args: tuple[Any, ...] = ()
    batch: bool = False
    #: Whether a failed evaluation counts as NaN, or stops the run.
    tolerant: bool = False
    last_failure: Exception | None = None

    def __call__(self, points: Floats) -> Floats:
        if self.batch:
            return self._attempt(points)
        return np.array([self._attempt(point)[0] for point in points])

    def _attempt(self, x: Floats) -> Floats:
        count = len(x) if self.batch else 1
        try:
            # The function gets a copy, to change or keep as it likes.
            return _read_result(self.function(x.copy(), *self.args), count)
        except Exception as error:
            if not self.tolerant:
                where = f"x = {x.ravel().tolist()}" if count == 1 else f"a batch of {count}, from x = {x[0].tolist()}"
                error.add_note(f"while evaluating {where}")
                raise
            self.last_failure = error
        if count == 1:
            return np.array([np.nan])
        # One bad point must not cost the others their values.
        return np.concatenate([self._attempt(x[row : row + 1]) for row in range(count)])


def _read_result(result: Any, count: int) -> Floats:
    if count == 1 and isinstance(result, numbers.Real | Decimal):
        return np.array([float(result)])
    expected = "a number" if count == 1 else f"{count} numbers, one for each point"
    try:
        # A masked value is no value.
        array = np.ma.filled(result.astype(float), np.nan) if np.ma.isMaskedArray(result) else np.asarray(result)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        kind = "" if result is None else f"the {type(result).__name__} "
        raise EvaluationError(f"the objective returned {kind}{brief(result)}; expected {expected}.")
    if array.size != count or max(array.shape, default=1) != count:
        raise EvaluationError(f"the objective returned an array of shape {array.shape}; expected {expected}.")
    return kernel_ready(array.reshape(count))
