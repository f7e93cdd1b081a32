"""`minimize`: any of the optimizers, called the way SciPy's are."""

import math
import numbers
import os
from collections.abc import Callable
from functools import partial
from typing import Any

from scipy.optimize import OptimizeResult

from cnrga_cli.core.evaluation.objective import Objective
from cnrga_cli.core.parameters import MAX_FES, ON_ERROR
from cnrga_cli.core.registry import find_algorithm
from cnrga_cli.core.run import End, Goal, Options, Run
from cnrga_cli.errors import InputError, OutageError, brief, warn

_ENDS = {
    End.EXHAUSTED: (True, "The box holds no unvisited point."),
    End.TARGET: (True, "The target was reached."),
    End.STOPPED: (True, "The optimizer stopped before the budget was spent."),
    End.CALLBACK: (False, "The callback stopped the run."),
}


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    *,
    algorithm: str | Callable[..., Any] = "cnrga-lru",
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
    algorithm : str, function or class
        A name from `cnrga list`; or your own, as a function of (fun, bounds, max_fes, rng) or a class with `ask` and
        `tell`.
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
        Whether an evaluation that raises, or gives no number, ends the run or counts as NaN. With "worst", an outage
        ends the run early with `success` false; the same call with a journal goes on once it is over.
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
    goal = Goal(objective, bounds, x0=x0, target=target, identity={"args": args})
    with Run(goal, chosen, parameters, options) as run:
        try:
            run.advance(options.max_fes, None if callback is None else partial(_ask_callback, callback, run))
            success, message = _verdict(run, target)
        except OutageError as outage:
            success, message = False, f"The run was {outage}"
            warn(message)
    result = _result(run)
    result.update(success=success, message=message)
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


def _result(run: Run) -> OptimizeResult:
    (x, fun), archive = run.best, run.optimizer.archive
    return OptimizeResult(
        x=None if x is None else x.copy(),
        fun=fun,
        nfev=run.nfev,
        nit=run.optimizer.nit,
        revisits=archive.mutations if archive else 0,
    )


def _ask_callback(callback: Callable[[OptimizeResult], Any], run: Run) -> bool:
    try:
        return bool(callback(_result(run)))
    except StopIteration:
        return True


def _verdict(run: Run, target: float | None) -> tuple[bool, str]:
    (x, fun), tally = run.best, run.tally
    cause = f" The last error: {tally.last_cause}" if tally.last_cause else ""
    if run.nfev == 0:
        return False, "The optimizer stopped without evaluating a point."
    if x is None:
        return False, f"All {run.nfev} evaluations failed or gave NaN.{cause}"
    if fun == math.inf:
        success, message = False, "No evaluation gave a finite value."
    elif run.end:
        success, message = _ENDS[run.end]
        success = success and (target is None or run.end != End.STOPPED)
    else:
        success, message = (
            target is None,
            f"The budget was spent{' before the target was reached' * (target is not None)}.",
        )
    if cause:
        warn(failures := f"{run.failures:,} of {run.nfev:,} evaluations failed or gave NaN.{cause}")
        message += f" {failures}"
    return success, message
