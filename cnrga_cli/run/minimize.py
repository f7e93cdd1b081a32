"""`minimize`: any of the optimizers, called the way SciPy's are."""

import math
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from cnrga_cli.core import auto
from cnrga_cli.core.algorithms.cnrbo import CNrBO
from cnrga_cli.core.calibration.curves import CurveSample
from cnrga_cli.core.calibration.reasons import as_sentences
from cnrga_cli.core.interface import Interface
from cnrga_cli.core.parameters import MAX_FES, MAX_TIME, ON_ERROR, PATIENCE
from cnrga_cli.core.registry import entry_of, find_algorithm, is_auto
from cnrga_cli.core.remarks import remarks
from cnrga_cli.design.bounds import read_variables
from cnrga_cli.design.fit import read_fit
from cnrga_cli.design.journal_file import JournalFile
from cnrga_cli.design.outputs import Outputs
from cnrga_cli.design.starts import read_starts
from cnrga_cli.design.units import read_units
from cnrga_cli.errors import InputError, JournalError, OutageError, brief, warn
from cnrga_cli.evaluation.journal import holds_a_value
from cnrga_cli.evaluation.objective import Objective
from cnrga_cli.run.adapter import open_run
from cnrga_cli.run.engine import End, Goal, Options, Run

_ENDS = {
    End.EXHAUSTED: (True, "Each design was tried once: the box holds no unvisited point."),
    End.TARGET: (True, "The target was reached."),
    End.STOPPED: (True, "The optimizer stopped before the budget was spent."),
    End.CONVERGED: (True, "The run converged: its last `patience` evaluations gained less than 0.1%."),
    End.TIME: (False, "The time ran out before the budget did."),
    End.CALLBACK: (False, "The callback stopped the run."),
}


class Result(OptimizeResult):
    def __repr__(self) -> str:
        """SciPy cannot print an empty dict, such as `constraints` often is."""
        return repr(
            OptimizeResult({key: "{}" if isinstance(each, dict) and not each else each for key, each in self.items()})
        )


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
        Finite, within ±1e150. Equal bounds fix a variable. Or a mapping from names to variables, each a pair or a
        mapping with `low` and `high` (and `step`, or `scale: "log"`) or with `choices`. Then x is a dict by name.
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
        Append each evaluation to this file. The same call later replays it and resumes.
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
        means. Only cNrBO takes it.
    integrality : array of bool, optional
        With plain bounds, which variables are whole numbers.
    max_time : float, optional
        Seconds after which no further evaluation starts. With a journal, the same call resumes.
    objectives : one to four names, each with "min" or "max", optional
        Such as ``{"mass": "min"}``. Then `fun` gives all its outputs by name, in a mapping or a pandas Series; or in
        order, with the objectives first. `target` and the result's `fun` have each objective's own sign.
        Several objectives need "auto", "cnrbo", "nsga2" or a class of your own.
    units : names of variables or outputs with their units, optional
        For display only. A journal notes them.
    fit : an array of measurements, or a mapping with `data`, `along` and `sd`, optional
        Calibrate a model: minimise the sum of the squared, weighted residuals. With an array, `fun` gives the simulated
        array, and NaN is no measurement. Or `data` is a file, a DataFrame or columns by name. Then `fun` gives its
        curves by name, and each is fitted to the column of that name.
    patience : int, optional
        End the run once so many evaluations in a row, after the first feasible one, have together gained less than 0.1%
        of the best value, or of the front's hypervolume. With a journal, the same call with a larger one resumes it.
    **parameters
        The algorithm's own, such as `population`, `memory_threshold` or `non_revisiting`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `nfev`, `nit` (whole generations), `revisits` (caught by the archive), `maxcv`,
        `constraints` (by name, at x), `standard_error` (of `fun`; 0 without `noisy`), `success` and `message`.
        If every value was NaN, `x` is None. With several objectives, `x` holds the designs of the Pareto front, from
        the best in the first objective; `fun` has a row for each, and each of `constraints` an entry.
        With `fit`, it also has `residuals`: simulated less measured, over `sd`. And `standard_errors`, in the form of
        `x`, with NaN wherever `message` says why there is none.
    """
    _check_arguments(fun, callback, target, journal)
    args = args if isinstance(args, tuple) else (args,)
    chosen = find_algorithm(algorithm).load() if isinstance(algorithm, str) and not is_auto(algorithm) else algorithm
    ours = {
        "integrality": integrality,
        "constraints": constraints,
        "rules": rules,
        "noisy": noisy,
        "max_time": max_time,
        "objectives": objectives,
        "units": units,
        "fit": fit,
        "patience": patience,
    }
    parameters |= {name: ours.pop(name) for name in _theirs(chosen) if ours[name] is not None}
    outputs = Outputs.read(ours.get("objectives"), ours.get("constraints"), ours.get("noisy"))
    if outputs.has_front and target is not None:
        raise InputError("target: this is for one objective. With several, the answer is a front and no one value.")
    variables = read_variables(bounds, ours.get("integrality"), ours.get("rules"))
    outputs.check_apart_from(variables.names)
    identity: dict[str, Any] = {"args": args}
    calibration = None if ours.get("fit") is None else read_fit(fit, outputs)
    if known_units := read_units(ours.get("units"), None if calibration else [*variables.names, *outputs.names]):
        identity["units"] = known_units
    objective = Objective(fun, variables, outputs, args, bool(batch), ON_ERROR.check(on_error) == "worst", calibration)
    options = Options(MAX_FES.check(max_fes), seed, workers, journal, max_time=MAX_TIME.check(ours.get("max_time")))
    starts = None if x0 is None else read_starts(x0, variables, outputs, fit=calibration)
    goal = Goal(objective, starts, target, identity, patience=PATIENCE.check(ours.get("patience")))
    curves = CurveSample(variables, outputs)
    if calibration and journal is None:
        options = replace(options, array_watcher=curves.add)
    if is_auto(chosen):
        chosen = find_algorithm(_auto(objective, options.max_fes, journal)).load()
    with open_run(goal, chosen, parameters, options) as run:
        settings = run.settings | {"name": run.settings["algorithm"]}
        sizes = len(variables.items), variables.count, options.max_fes
        busy = workers if isinstance(workers, int) else 1
        for remark in remarks(settings["name"], settings, *sizes, busy, bool(variables.conditions)):
            warn(remark)
        try:
            run.advance(options.max_fes, None if callback is None else partial(_ask_callback, callback, run, objective))
            success, message = _verdict(run, target, objective)
        except OutageError as outage:
            success, message = False, f"The run was {outage}"
            warn(message)
    result = _result(run, objective)
    result.update(success=success, message=message)
    if calibration:
        if journal is not None:
            curves.add_journal(JournalFile(Path(journal).resolve(), variables, outputs))
        _add_calibration(result, run, objective, curves)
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


def _theirs(chosen: Any) -> list[str]:
    """A user's optimizer keeps getting a parameter of its own, though a later release gave `minimize` the name."""
    if not callable(chosen) or chosen is CNrBO or entry_of(chosen):
        return []
    names = ["rules", "noisy", *(["constraints", "integrality", "max_time"] if isinstance(chosen, type) else [])]
    interface = Interface.of(chosen)
    later_names = ("objectives", "units", "fit", "patience")
    taken = [name for name in later_names if interface.takes(name) or interface.takes_any_name]
    return [*filter(interface.takes, names), *taken]


def _auto(objective: Objective, max_fes: int, journal: str | os.PathLike[str] | None) -> str:
    """A journal goes on with the algorithm that began it."""
    chosen = picked = auto.pick(objective.variables, objective.outputs, max_fes, bool(objective.fit))
    # A journal that cannot be read is refused when the run opens it.
    with suppress(JournalError, OSError):
        if journal and holds_a_value(path := Path(journal)):
            began = (JournalFile(path, objective.variables, objective.outputs).settings or {}).get("algorithm", "")
            chosen = began if began in auto.candidates(objective.outputs) else picked
    warn(auto.announcement(chosen, chosen != picked))
    return chosen


def _result(run: Run, objective: Objective) -> OptimizeResult:
    variables = objective.variables
    outputs = objective.outputs
    best = run.best
    archive = run.archive
    result = Result(
        x=best and (variables.by_name(best.numbers) if variables.named else np.array(best.numbers)),
        fun=best.value if best else math.nan,
        standard_error=best.standard_error if best else math.nan,
        nfev=run.nfev,
        nit=run.generations,
        revisits=archive.mutations if archive else 0,
        maxcv=float(outputs.excesses(np.array(best.outcome)).max(initial=0.0)) + 0.0 if best else math.nan,
        constraints=outputs.constraints_at(best.outcome) if best else {},
    )
    if run.front:
        front = run.front.members
        result.x, result.fun = front.as_result(variables, outputs)
        result.constraints = {name: front.outcomes[:, outputs.names.index(name)] for name in outputs.constraints}
    return result


def _add_calibration(result: OptimizeResult, run: Run, objective: Objective, curves: CurveSample) -> None:
    from cnrga_cli.core.calibration.standard_errors import standard_errors  # It loads cNrBO's models.

    assert objective.fit
    variables = objective.variables
    result.update(residuals=None, standard_errors=None)
    if run.best is None:
        return
    errors = np.full(len(variables.items), np.nan)
    if arrays := curves.arrays_of(run.best.numbers):
        measurements = objective.fit.measurements([*arrays])
        result.residuals = measurements.residuals(arrays)
        uncertainty = standard_errors(curves, measurements, run.best)
        errors = uncertainty.errors
        result.message = " ".join([result.message, *as_sentences(uncertainty.reasons, variables.names)])
    else:
        result.message += " The best design's curves are not on record, so there are no residuals or standard errors."
    result.standard_errors = dict(zip(variables.names, errors.tolist(), strict=True)) if variables.named else errors


def _ask_callback(callback: Callable[[OptimizeResult], Any], run: Run, objective: Objective) -> bool:
    try:
        return bool(callback(_result(run, objective)))
    except StopIteration:
        return True


def _verdict(run: Run, target: float | None, objective: Objective) -> tuple[bool, str]:
    best, tally = run.best, run.tally
    cause = f" The last error: {tally.last_cause}" if tally.last_cause else ""
    if best is None:
        nothing = "The optimizer stopped without evaluating a point."
        return False, f"All {run.nfev} evaluations failed or gave NaN.{cause}" if run.nfev else nothing
    if objective.outputs.sign * best.value == math.inf and not best.violation:
        success, message = False, "No evaluation gave a finite value."
    elif run.end == End.EXHAUSTED and objective.variables.rules:
        success, message = True, "No untried design that obeys the rules was found."
    elif run.end:
        success, message = _ENDS[run.end]
        success = success and (target is None or run.end not in (End.STOPPED, End.CONVERGED))
    elif target is None:
        success, message = True, "The budget was spent."
    else:
        success, message = False, "The budget was spent before the target was reached."
    if best.violation:
        success, message = False, f"No feasible point was found. {message}"
    if run.front and run.front.dropped:
        message += " The front was thinned by crowding to at most memory_threshold designs."
    if cause:
        warn(failures := f"{run.failures:,} of {run.nfev:,} evaluations failed or gave NaN.{cause}")
        message += f" {failures}"
    return success, message
