"""What is on record of a fit's best design: its curves, those of its start, and its standard errors."""

from dataclasses import dataclass, replace
from typing import Any

from cnrga_cli.calibration.curves import CurveSample
from cnrga_cli.calibration.standard_errors import Uncertainty, standard_errors
from cnrga_cli.problem.entries import Arrays
from cnrga_cli.problem.evaluation import State
from cnrga_cli.problem.measurements import Measurements
from cnrga_cli.report.sections.best_design.local_models import with_rules
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults


@dataclass(frozen=True)
class Fitted:
    measurements: Measurements
    best: Arrays
    #: Empty if they are lost.
    start: Arrays
    uncertainty: Uncertainty
    #: The outputs that have measurements, but are the same in every evaluation.
    constant: list[str]


def read_fitted(results: ProblemResults) -> Fitted | None:
    """Read the best fit, or return None if the measurements, or curves that cover them, are not on record."""
    measurements = results.record.arrays.measurements()
    if not (results.best and measurements) or measurements.finite_residuals(results.best_arrays) is None:
        return None
    sample = CurveSample(replace(results.problem.definition, variables=with_rules(results)))
    for record in results.records:
        made = results.study.evaluations(record)
        sample.add_stored(record.arrays, made.rows if made else [])
    uncertainty = standard_errors(sample, measurements, results.best.found)
    constant = [name for name in measurements.names if name not in uncertainty.measurements.names]
    start = _start(results)
    has_start = measurements.finite_residuals(start) is not None
    return Fitted(uncertainty.measurements, results.best_arrays, start if has_start else {}, uncertainty, constant)


def _start(results: ProblemResults) -> Arrays:
    """Return the curves at the start: of the best design that came with them in `x0`, or else of the first success."""
    store = results.record.arrays
    given = [*store.of_x0()]
    order: Any = results.outputs.order(results.outputs.table([each.outcome for each in given])) if given else []
    candidates = [*(given[row] for row in order), *results.its_evaluations.rows]
    first = next((each for each in candidates if each.state is State.DONE), None)
    return store.arrays_of(first) if first else {}
