"""`minimize`: any of the optimizers, called the way SciPy's are."""

import math
import numbers
import os
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from cnrga_cli.core.evaluation.objective import Objective
from cnrga_cli.core.optimizer import Optimizer
from cnrga_cli.core.parameters import MAX_FES, ON_ERROR
from cnrga_cli.core.registry import find_algorithm
from cnrga_cli.core.run import Goal, Options, Run
from cnrga_cli.errors import InputError, brief


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    *,
    algorithm: str | type = "cnrga-lru",
    max_fes: int = MAX_FES.default,
    seed: Any = None,
    batch: bool = False,
    args: Any = (),
    x0: Any = None,
    target: float | None = None,
    callback: Callable[[OptimizeResult], Any] | None = None,
    workers: Any = 1,
    journal: str | os.PathLike[str] | None = None,
    on_error: str = ON_ERROR.default,
    **parameters: Any,
) -> OptimizeResult:
    """Minimise `fun` inside a box.

    >>> result = minimize(lambda x: (x**2).sum(), [(-5, 5)] * 3, max_fes=5000, seed=1)
    >>> result.fun < 1e-3, result.nfev
    (True, 5000)

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` gives a number for x of shape (D,). NaN ranks worst.
    bounds : (low, high) pairs or scipy.optimize.Bounds
        Finite, within ±1e150. Equal bounds fix a variable.
    algorithm : str or class
        A name from `cnrga list`, or a class of your own with `ask` and `tell`.
    max_fes : int
        The number of evaluations to spend.
    seed : int, numpy.random.Generator or None
        NumPy's global random state is never used.
    batch : bool
        If true, `fun` gets (n, D) and gives n numbers.
    args : tuple
        Further arguments for `fun`.
    x0 : array of shape (D,), optional
        The first point to evaluate.
    target : float, optional
        Stop after the generation that reaches this value or a lower one.
    callback : callable, optional
        Gets the result so far after each generation. It stops the run by returning true or raising StopIteration.
    workers : int or map-like callable
        Evaluate each generation on this many processes (-1: all cores), or as ``workers(function, items)``.
        The result is the same as with one.
    journal : path, optional
        Append each evaluation to this file. The same call later replays it and goes on.
    on_error : "stop" or "worst"
        Whether an evaluation that raises, or gives no number, ends the run or counts as NaN.
    **parameters
        The algorithm's own, such as `population`, `memory_threshold` or `non_revisiting`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `nfev`, `nit` (whole generations), `revisits` (caught by the archive), `success` and
        `message`. If every value was NaN, `success` is false and `x` is None.
    """
    _check_arguments(fun, callback, target, journal)
    args = args if isinstance(args, tuple) else (args,)
    objective = Objective(fun, args, bool(batch), tolerant=ON_ERROR.check(on_error) == "worst")
    options = Options(MAX_FES.check(max_fes), seed, workers, journal)
    chosen = find_algorithm(algorithm).load() if isinstance(algorithm, str) else algorithm
    with Run(Goal(objective, bounds, x0=x0, identity={"args": args}), chosen, parameters, options) as run:
        optimizer = run.optimizer
        stopper = _Stopper(optimizer, target, callback)
        run.advance(options.max_fes, stopper if target is not None or callback is not None else None)

    result = _result(optimizer)
    if optimizer.x is None:
        cause = f" The last error: {objective.last_failure!r}" if objective.last_failure else ""
        result.update(success=False, message=f"All {optimizer.nfev} evaluations failed or gave NaN.{cause}")
    elif run.exhausted:
        result.update(success=True, message="The box holds no unvisited point.")
    else:
        result.update(stopper.outcome)
    return result


def _check_arguments(fun: Any, callback: Any, target: Any, journal: Any) -> None:
    if not callable(fun):
        raise InputError(f"fun: expected a function, got {brief(fun)}.")
    if callback is not None and not callable(callback):
        raise InputError(f"callback: expected a function, got {brief(callback)}.")
    if target is not None and (not isinstance(target, numbers.Real) or math.isnan(target)):
        raise InputError(f"target: expected a number, got {brief(target)}.")
    if journal is not None and not isinstance(journal, str | os.PathLike):
        raise InputError(f"journal: expected a file's path, got {brief(journal)}.")


def _result(optimizer: Optimizer) -> OptimizeResult:
    return OptimizeResult(
        x=None if optimizer.x is None else optimizer.x.copy(),
        fun=optimizer.fun,
        nfev=optimizer.nfev,
        nit=optimizer.nit,
        revisits=optimizer.archive.mutations if optimizer.archive else 0,
    )


class _Stopper:
    """Asks the callback and checks the target, and remembers why the run ended."""

    def __init__(self, optimizer: Optimizer, target: float | None, callback: Callable[..., Any] | None) -> None:
        self._optimizer, self._target, self._callback = optimizer, target, callback
        missed = "" if target is None else " before the target was reached"
        self.outcome = {"success": target is None, "message": f"The budget was spent{missed}."}

    def __call__(self) -> bool:
        try:
            told_to = self._callback is not None and bool(self._callback(_result(self._optimizer)))
        except StopIteration:
            told_to = True
        reached = self._target is not None and self._optimizer.fun <= self._target
        if reached:
            self.outcome = {"success": True, "message": "The target was reached."}
        elif told_to:
            self.outcome = {"success": False, "message": "The callback stopped the run."}
        return reached or told_to
