"""`minimize`: any of the optimizers, called the way SciPy's are."""

import math
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from time import perf_counter
from typing import Any

from scipy.optimize import OptimizeResult

from cnrga_cli.calibration.curves import CurveSample
from cnrga_cli.core import auto
from cnrga_cli.core.parameters import MAX_FES, MAX_TIME, ON_ERROR, PATIENCE
from cnrga_cli.core.registry import find_algorithm, is_auto
from cnrga_cli.core.setup_warnings import setup_warnings
from cnrga_cli.errors import InputError, JournalError, OutageError, brief, warn
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.starts import Starts
from cnrga_cli.run.best_arrays import BestArrays
from cnrga_cli.run.dispatch import open_run
from cnrga_cli.run.engine import Goal, Run, RunOptions
from cnrga_cli.run.function_model import model_of, watch_on
from cnrga_cli.run.recent_evaluations import RecentEvaluations
from cnrga_cli.run.result import Result, add_calibration, result_of, salvage, verdict
from cnrga_cli.run.x0.reading import read_starts
from cnrga_cli.simulator.edits.model_version import Model
from cnrga_cli.simulator.objective import Objective
from cnrga_cli.storage.journal import digests_of, holds_a_value
from cnrga_cli.storage.journal_file import JournalFile

_SECONDS_WORTH_SAVING = 1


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
    constraints: Sequence[str] | Mapping[str, Mapping[str, float]] | None = None,
    rules: Sequence[str] | None = None,
    noisy: bool | None = None,
    integrality: Any = None,
    max_time: float | None = None,
    objectives: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    fit: Any = None,
    patience: int | None = None,
    fingerprint: str | None = None,
    cases: Any = None,
    **parameters: Any,
) -> Result:
    """Minimise `fun` inside a box.

    >>> result = minimize(lambda x: (x**2).sum(), [(-5, 5)] * 3, max_fes=5000, seed=1)
    >>> result.fun < 1e-3, result.nfev
    (True, 5000)

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` gives a number for x of shape (D,). NaN ranks worst.
    bounds : (low, high) pairs or scipy.optimize.Bounds
        Finite, within ±1e150. Equal bounds fix a variable. Or a mapping from names to variables, each a pair or a
        mapping with `low` and `high` (and `step`, `series` or `scale: "log"`), with `values` or with `choices`. Then x
        is a dict by name.
    algorithm : str, function or class
        "auto", which picks cNrBO, cNrMA or NSGA-II; another name from `cnrga list`; or your own, as a function of
        (fun, bounds, max_fes, rng) or a class with `ask` and `tell`.
    max_fes : int
        The number of evaluations to spend.
    seed : int, numpy.random.Generator or None
        NumPy's global random state is never used.
    batch : bool
        If true, `fun` gets (n, D) and gives n numbers.
    args : tuple
        Further arguments for `fun`.
    x0 : a point, several points, or a path, optional
        Where to start. The file is a CSV of designs or a journal, and values that it holds are not paid for again.
    target : float, optional
        Stop after the generation that reaches this value or a lower one.
    callback : callable, optional
        Gets the result so far after each generation. It stops the run by returning true or raising StopIteration.
    workers : int or map-like callable
        Evaluate each generation on this many processes (-1: all cores), or as ``workers(function, items)``.
        The result is the same as with one, except for cNrBO, which starts a design whenever one ends.
    journal : path, optional
        Append each evaluation to this file. The same call later replays it and resumes. It is refused if `fun`, `args`
        or a file that `fun` reads has changed.
    fingerprint : str, optional
        A text that the journal has not seen yet accepts `fun` as it is now, after an edit that changes no value.
    on_error : "stop" or "worst"
        Whether an evaluation that raises, or gives no number, ends the run or counts as NaN. With "worst", an outage
        ends the run early with `success` false; the same call with a journal resumes once it is over.
    constraints : names with their limits, or a list of names, optional
        Then `fun` gives ``(value, outputs)``, in order or by name. A limit has `min`, `max` or both, or `equals` and
        `tolerance`; an empty one only records its output. In a list, each must be at most 0.
        An output may be an array. Its limit then holds for every entry, and the result has the worst.
    rules : list of str, optional
        Such as ``"inner + 20 <= outer"``. No design that breaks one is evaluated. Plain bounds are named x0, x1, ...
    noisy : bool, optional
        Whether a design can give another result each time. Then `fun` and `constraints` in the result are estimated
        means, also those of a front. Only cNrBO takes it.
    integrality : array of bool, optional
        With plain bounds, which variables are whole numbers.
    max_time : float, optional
        Seconds after which no further evaluation starts. With a journal, the same call resumes.
    objectives : one to four names, each with "min" or "max", optional
        Such as ``{"mass": "min"}``. Then `fun` gives all its outputs by name, in a mapping or a pandas Series; or in
        order, with the objectives first. `target` and the result's `fun` have each objective's own sign.
        Several objectives need "auto", "cnrbo", "nsga2" or a class of your own.
    units : names of variables or outputs with their units, optional
        Nothing is converted, so a table in other units is refused. A journal notes them.
    fit : an array of measurements, or a mapping with `data`, `along` and `sd`, optional
        Calibrate a model: minimise the sum of the squared, weighted residuals. With an array, `fun` gives the simulated
        array, and NaN is no measurement. Or `data` is a file, a DataFrame or columns by name. Then `fun` gives its
        curves by name, and each is fitted to the column of that name. `sd` may be a share of each measurement: "5%".
        With `cases`, a list of the data's columns, `fun` is called once for each combination of their values.
    cases : names with their values, or a table with a column `case`, optional
        Such as ``{"cold": {"T": -40}, "hot": {"T": 85}}``. An evaluation calls `fun` once for each case, whose values
        are further entries of x. Each limit must hold in all cases, and an objective counts by its worst.
    patience : int, optional
        End the run once its last `patience` evaluations, after the first feasible one, have gained less than 0.1%
        of the best value, or of the front's hypervolume. With a journal, the same call with a larger one resumes it.
    **parameters
        The algorithm's own, such as `population`, `memory_threshold` or `non_revisiting`. "cnrga" takes a
        `pruning` and a `mutation` of your own, as `Archive` does.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `nfev`, `nit` (whole generations), `revisits` (caught by the archive), `maxcv`,
        `constraints` (by name, at x), `standard_error` (of `fun`; 0 without `noisy`), `success` and `message`.
        If every value was NaN, `x` is None. With several objectives, `x` holds the designs of the Pareto front, from
        the best in the first objective; `fun` has a row for each, and each of `constraints` an entry.
        With `fit`, it also has `residuals`: simulated less measured, over `sd`. And `standard_errors`, in the form of
        `x`, with NaN wherever `message` says why there is none; and their `covariance`.
        With `cases`, exact results and one objective, `cases` has each case's outputs at x, by name.
        With a `mutation`, `mutation_fallbacks` counts the revisits that the built-in one had to take over.

    Notes
    -----
    An exception that ends the run, Ctrl-C included, has the result so far as `.result`. If there is no journal and the
    evaluations have taken over a second, they are saved as a table for `x0`, which a note on the exception names.
    """
    _check_arguments(fun, callback, target, journal)
    args = args if isinstance(args, tuple) else (args,)
    chosen = find_algorithm(algorithm).load() if isinstance(algorithm, str) and not is_auto(algorithm) else algorithm
    problem = Problem.from_arguments(
        bounds,
        integrality=integrality,
        rules=rules,
        objectives=objectives,
        constraints=constraints,
        noisy=noisy,
        fit=fit,
        units=units,
        cases=cases,
    )
    variables = problem.variables
    if problem.outputs.has_front and target is not None:
        raise InputError("target: this is for one objective. With several, the answer is a front and no one value.")
    objective = Objective(fun, problem, args, bool(batch), ON_ERROR.check(on_error) == "worst")
    recent = RecentEvaluations(objective)
    options = RunOptions(
        MAX_FES.check(max_fes), seed, workers, journal, max_time=MAX_TIME.check(max_time), watcher=recent
    )
    todays_model = cache(partial(model_of, fun, args, str(fingerprint or "")))
    starts = None if x0 is None else _read_x0(x0, problem, todays_model)
    goal = Goal(objective, starts, target, {"args": args}, patience=PATIENCE.check(patience))
    if journal is not None:
        goal = replace(goal, objective=replace(objective, watch=watch_on(fun, journal)), model=todays_model())
    curves = CurveSample(problem)
    if problem.fit and journal is None:
        options = replace(options, array_watcher=curves.add)
    best_arrays = BestArrays(problem)
    if problem.cases and not problem.fit:
        options = replace(options, array_watcher=best_arrays.add)
    if is_auto(chosen):
        chosen = find_algorithm(_auto(problem, options.max_fes, journal)).load()
    with open_run(goal, chosen, parameters, options) as run:
        settings = run.settings | {"name": run.settings["algorithm"]}
        sizes = len(variables.items), variables.count, options.max_fes
        busy = workers if isinstance(workers, int) else 1
        for remark in setup_warnings(settings["name"], settings, *sizes, busy, bool(variables.conditions)):
            warn(remark)
        began = perf_counter()
        try:
            run.advance(options.max_fes, None if callback is None else partial(_ask_callback, callback, run, problem))
            success, message = verdict(run, target, problem)
        except OutageError as outage:
            success, message = False, f"The run was {outage}"
            warn(message)
        except BaseException as error:
            was_costly = perf_counter() - began - run.optimizer_seconds > _SECONDS_WORTH_SAVING
            salvage(error, run, objective, recent, saves=was_costly and journal is None)
            raise
    result = result_of(run, problem, run.best)
    result.update(success=success, message=message)
    if problem.fit:
        if journal is not None:
            curves.add_journal(JournalFile(Path(journal).resolve(), problem))
        add_calibration(result, run, problem, curves)
    elif problem.cases and not (problem.outputs.has_front or problem.outputs.noisy):
        result.cases = best_arrays.by_case(run.best, journal)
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


def _auto(problem: Problem, max_fes: int, journal: str | os.PathLike[str] | None) -> str:
    """Pick the algorithm for `auto`. A journal goes on with the one that began it."""
    chosen = picked = auto.pick(problem, max_fes)
    # A journal that cannot be read is refused when the run opens it.
    with suppress(JournalError, OSError):
        if journal and holds_a_value(path := Path(journal)):
            began = (JournalFile(path, problem).settings or {}).get("algorithm", "")
            chosen = began if began in auto.candidates(problem.outputs) else picked
    warn(auto.announcement(chosen, chosen != picked))
    return chosen


def _read_x0(x0: Any, problem: Problem, todays_model: Callable[[], Model]) -> Starts:
    def difference_from(journal: JournalFile) -> str:
        return todays_model().difference_from(digests_of(journal))

    starts = read_starts(x0, problem, difference_from)
    if starts.has_stale_values:
        warn(starts.notice)
    return starts.for_a_run(problem.outputs)


def _ask_callback(callback: Callable[[OptimizeResult], Any], run: Run, problem: Problem) -> bool:
    try:
        return bool(callback(result_of(run, problem, run.best)))
    except StopIteration:
        return True
