"""Calling a user's function, and making sense of what it returns."""

import numbers
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from cnrga_cli.core.arrays import Floats, is_kernel_ready, kernel_ready
from cnrga_cli.core.evaluation.failures import Failed
from cnrga_cli.errors import EvaluationError, brief


@dataclass(frozen=True)
class Guard:
    """Says that an objective is only ever loaded and called in processes of its run's own."""

    #: Gives the function, in such a process.
    load: Callable[[], Callable[..., Any]]
    #: With an evaluation's number, it seeds the global generators.
    entropy: tuple[int, ...]
    #: Seconds for one call.
    timeout: float | None = None


@dataclass(frozen=True)
class Objective:
    """It can be sent to another process if its function can."""

    function: Callable[..., Any] | Guard
    args: tuple[Any, ...] = ()
    batch: bool = False
    #: Whether a failed evaluation counts as NaN, or stops the run.
    tolerant: bool = False

    def __call__(self, points: Floats) -> Floats | Failed:
        """One call of the function, for (n, D) points; n is 1 unless it takes batches."""
        assert callable(self.function)
        try:
            # The function gets a copy, to change or keep as it likes.
            result = self.function((points if self.batch else points[0]).copy(), *self.args)
            return _read_result(result, len(points)).copy()
        except (Exception, SystemExit) as error:
            return Failed.of(error)

    def evaluate_or_raise(self, points: Floats) -> Floats:
        """The quick way, for when there is nothing to record and any failure ends the run."""
        function: Any = self.function
        values, args = [], self.args
        try:
            if self.batch:
                return _read_result(function(points.copy(), *args), len(points))
            for x in points.copy():
                value = function(x, *args)
                values.append(value if isinstance(value, float) else _read_result(value, 1)[0])
        except (Exception, SystemExit) as error:
            failure = Failed.of(error)
        else:
            return np.array(values)
        raise blamed(failure, points if self.batch else points[len(values)][None])


def blamed(failure: Failed, points: Floats) -> BaseException:
    """The failure's exception, with its point as a note."""
    where = f"a batch of {len(points)}, from " * (len(points) > 1)
    failure.error.add_note(f"while evaluating {where}x = {points[0].tolist()}")
    return failure.error


def _read_result(result: Any, count: int) -> Floats:
    if is_kernel_ready(result) and result.shape == (count,):
        return result
    if count == 1 and isinstance(result, numbers.Real | Decimal):
        return np.array([float(result)])
    expected = "a number" if count == 1 else f"{count} numbers, one for each point"
    array = _as_array(result)
    if array.dtype.kind not in "fiub":
        kind = "" if result is None else f"the {type(result).__name__} "
        raise EvaluationError(f"the objective returned {kind}{brief(result)}; expected {expected}.")
    if array.size != count or max(array.shape, default=1) != count:
        raise EvaluationError(f"the objective returned an array of shape {array.shape}; expected {expected}.")
    return kernel_ready(array.reshape(count))


def _as_array(result: Any) -> Any:
    if np.ma.isMaskedArray(result):
        return np.ma.filled(result.astype(float), np.nan)  # A masked value is no value.
    with suppress(ValueError, TypeError, RuntimeError):
        return np.asarray(result)
    # A tensor that tracks gradients or lies on a GPU refuses NumPy, but gives its numbers when asked.
    with suppress(ValueError, TypeError, RuntimeError, AttributeError):
        if isinstance(result, list | tuple):
            return np.array([_as_array(item) for item in result])
        return np.asarray(result.tolist() if hasattr(result, "tolist") else float(result))
    return np.asarray(None)
