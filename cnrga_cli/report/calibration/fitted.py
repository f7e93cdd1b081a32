"""What is on record of a fit's best design: its curves, those of its start, and its standard errors."""

from dataclasses import dataclass
from typing import Any

from cnrga_cli.core.calibration.curves import CurveSample
from cnrga_cli.core.calibration.standard_errors import Uncertainty, standard_errors
from cnrga_cli.design.entries import Arrays
from cnrga_cli.design.evaluation import State
from cnrga_cli.design.measurements import Measurements
from cnrga_cli.report.engineer.case import Case
from cnrga_cli.report.engineer.model import with_rules


@dataclass(frozen=True)
class Fitted:
    measurements: Measurements
    best: Arrays
    #: Empty if they are lost.
    start: Arrays
    uncertainty: Uncertainty

    @property
    def count(self) -> int:
        return sum(len(series.values) for series in self.measurements.series)


def read_fitted(case: Case) -> Fitted | None:
    """None if the measurements or the best design's curves are not on record."""
    measurements = case.record.arrays.measurements()
    if not (case.best and measurements and set(measurements.names) <= set(case.best_arrays)):
        return None
    sample = CurveSample(with_rules(case), case.outputs)
    for record in case.records:
        made = case.study.evaluations(record)
        sample.add_stored(record.arrays, made.rows if made else [])
    uncertainty = standard_errors(sample, measurements, case.best.found)
    return Fitted(measurements, case.best_arrays, _start(case), uncertainty)


def _start(case: Case) -> Arrays:
    """The best design that came with its curves in `x0`; or else the run's first evaluation that did not fail."""
    store = case.record.arrays
    given = [*store.of_x0()]
    order: Any = case.outputs.order(case.outputs.table([each.outcome for each in given])) if given else []
    candidates = [*(given[row] for row in order), *case.its_evaluations.rows]
    first = next((each for each in candidates if each.state is State.DONE), None)
    return store.arrays_of(first) if first else {}
