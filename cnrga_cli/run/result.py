"""What `minimize` returns: a run's best design, in the form of SciPy's results."""

import math
from contextlib import suppress

import numpy as np
from scipy.optimize import OptimizeResult

from cnrga_cli.calibration.curves import CurveSample
from cnrga_cli.errors import warn
from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.problem.problem import Problem
from cnrga_cli.run.engine import End, Run
from cnrga_cli.run.recent_evaluations import RecentEvaluations
from cnrga_cli.simulator.objective import Objective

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
        """Print it as SciPy does, which by itself cannot print an empty dict, such as `constraints` often is."""
        return repr(
            OptimizeResult({key: "{}" if isinstance(each, dict) and not each else each for key, each in self.items()})
        )


def salvage(error: BaseException, run: Run, objective: Objective, recent: RecentEvaluations, saves: bool) -> None:
    """Give the exception the result so far, with the evaluations of the unfinished generation."""
    outputs = objective.problem.outputs
    designs, outcomes = recent.table()
    best = run.best if outputs.noisy else outputs.best_of(designs, outcomes, run.best)
    if run.front and not outputs.noisy:
        run.front.add([0] * len(designs), designs, outcomes)
        best_designs, best_outcomes = run.front.members.designs, run.front.members.outcomes
    else:
        # With noise the best is an estimate, and no row for a table.
        rows = [(best.numbers, best.outcome)] if best and not outputs.noisy else []
        best_designs, best_outcomes = objective.table(rows)
    result = result_of(run, objective.problem, best)
    result.update(nfev=max(run.nfev, recent.count), success=False, message=f"The run ended with {error!r}.")
    path = recent.save(best_designs, best_outcomes) if saves and recent.count else None
    # An exception may be frozen, or have a `result` of its own.
    with suppress(AttributeError):
        if path:
            error.add_note(f"The evaluations so far are saved. To go on from them, pass x0={str(path)!r}")
        if isinstance(getattr(error, "result", result), OptimizeResult):
            error.result = result  # type: ignore[attr-defined]


def result_of(run: Run, problem: Problem, best: EvaluatedDesign | None) -> Result:
    variables = problem.variables
    outputs = problem.outputs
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
    if "mutation" in run.settings:
        result.mutation_fallbacks = archive.mutation_fallbacks
    if run.front:
        front = run.front.members
        result.x, result.fun = front.as_result(problem)
        if outputs.noisy:
            result.standard_error = run.front.standard_errors[:, : len(outputs.objectives)]
        result.constraints = {name: front.outcomes[:, outputs.names.index(name)] for name in outputs.constraints}
    return result


def add_calibration(result: OptimizeResult, run: Run, problem: Problem, curves: CurveSample) -> None:
    from cnrga_cli.calibration.standard_errors import standard_errors  # It loads cNrBO's models.

    assert problem.fit
    variables = problem.variables
    result.update(residuals=None, standard_errors=None, covariance=None)
    if run.best is None:
        return
    result.covariance = np.full((len(variables.items), len(variables.items)), np.nan)
    arrays = curves.arrays_of(run.best.numbers)
    if arrays and problem.fit.measurements([*arrays]).finite_residuals(arrays) is not None:
        uncertainty = standard_errors(curves, problem.fit.measurements([*arrays]), run.best)
        result.residuals = uncertainty.measurements.residuals(arrays)
        result.covariance = uncertainty.covariance
        result.message = " ".join([result.message, *uncertainty.sentences(variables.names)])
    else:
        result.message += " The best design's curves are not on record, so there are no residuals or standard errors."
    errors = np.sqrt(result.covariance.diagonal())
    result.standard_errors = dict(zip(variables.names, errors.tolist(), strict=True)) if variables.named else errors


def verdict(run: Run, target: float | None, problem: Problem) -> tuple[bool, str]:
    best, tally = run.best, run.tally
    cause = f" The last error: {tally.last_cause}" if tally.last_cause else ""
    if best is None:
        nothing = "The optimizer stopped without evaluating a point."
        return False, f"All {run.nfev} evaluations failed or gave NaN.{cause}" if run.nfev else nothing
    if problem.outputs.sign * best.value == math.inf and not best.violation:
        success, message = False, "No evaluation gave a finite value."
    elif run.end == End.EXHAUSTED and problem.variables.rules:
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
