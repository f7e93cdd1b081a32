"""Models of the outputs near the best design, from the evaluations alone."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.errors import InputError
from cnrga_cli.gp.regression import OutputModel, fit_output
from cnrga_cli.gp.training_set import local_model_size
from cnrga_cli.problem.rules import read_rule
from cnrga_cli.problem.unit_cube import UnitCube
from cnrga_cli.problem.variables import Variables
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults

#: Of designs that lie this near each other, one is modelled. The crowd round an optimum shows little but round-off.
CELL = 2e-3
#: A model predicts well if its usual miss, on an evaluation left out, is below this share of the output's spread.
LARGEST_MISS = 0.15
#: Beyond this many variables, no model is tried.
MOST_VARIABLES = 30
#: On a noisy problem a model has up to this many evaluations.
MOST_NOISY_ROWS = 2000


def shares(variables: Variables, designs: Floats) -> Floats:
    """Scale each variable to a share of its range. Choices keep their numbers, so they lie at least 1 apart."""
    columns = []
    for variable, column in zip(variables.items, designs.T, strict=True):
        scaled = np.log if variable.log else np.asarray
        low, high = scaled([variable.low, variable.high])
        columns.append(column if variable.choices else (scaled(column) - low) / (high - low or 1))
    return np.reshape(columns, (len(columns), -1)).T


def with_rules(results: ProblemResults) -> Variables:
    """Return the variables with their rules. A manifest has a choice only as text, so a rule on one is left out."""
    rules = []
    for text in results.problem.settings.get("rules", ()):
        with suppress(InputError):
            rules.append(read_rule(text, results.variables.items))
    return replace(results.variables, rules=tuple(rules))


class Neighbourhood:
    """Two models of each output, of different kinds and rows. Where they disagree, neither is to be believed."""

    def __init__(self, results: ProblemResults) -> None:
        self._made = results.evaluations
        self._variables = results.variables
        self._noisy = results.outputs.noisy
        self._best = np.array(results.numbers)
        self.cube = UnitCube(with_rules(results))
        self.centre = self.cube.point(self._best)

    @cached_property
    def _rows(self) -> Integers:
        """The evaluations round the best design, nearest first."""
        offsets = shares(self._variables, self._made.designs) - shares(self._variables, self._best[None])
        rows = np.linalg.norm(offsets, axis=1).argsort(kind="stable")
        if self._noisy:
            return rows
        cells = np.round(offsets[rows] / CELL).astype(np.int64)
        return rows[np.sort(np.unique(cells.view(f"V{cells.strides[0]}"), return_index=True)[1])]

    def models(self, place: int) -> list[OutputModel]:
        """Return the two models of the output at this place of an outcome, or none unless both predict well."""
        known = self._known_rows(place)
        count = MOST_NOISY_ROWS if self._noisy else local_model_size(self.cube.size)
        near = self._fit(place, known[: min(count, len(known) * 5 // 6)], full_metric=False)
        wide = near and self._fit(place, known[: count * 3 // 2], full_metric=True)
        if not (near and wide and _predicts_well(near, place) and _predicts_well(wide, place)):
            return []
        return [near, wide]

    def noise(self, place: int) -> float:
        """Return the standard deviation of one result, or 0 if there is no model to tell."""
        model = self._fit(place, self._known_rows(place)[:MOST_NOISY_ROWS], full_metric=False)
        return model.noise if model else 0.0

    def changes(self, model: OutputModel, points: Floats) -> tuple[Floats, Floats]:
        """Predict the change from the best design to each point, and how unsure that is."""
        means, deviations = model.predict(self.cube.held(np.vstack([self.centre, points])))
        return means[1:] - means[0], np.sqrt(np.maximum(deviations[1:] ** 2 - deviations[0] ** 2, 0))

    def _known_rows(self, place: int) -> Integers:
        """Return the rows that have this output, or none if they are too few for a model."""
        if not (len(self._made) and 0 < self.cube.free <= MOST_VARIABLES):
            return np.empty(0, int)
        rows = self._rows[np.isfinite(self._made.outcomes[self._rows, place])]
        return rows if len(rows) >= 2 * self.cube.size + 4 else rows[:0]

    def _fit(self, place: int, rows: Integers, full_metric: bool) -> OutputModel | None:
        points = np.reshape([self.cube.point(design) for design in self._made.designs[rows]], (-1, len(self.centre)))
        values = self._made.outcomes[rows, place]
        return fit_output(self.cube.zeros, points, values, self.centre, full_metric, self._noisy)


def _predicts_well(model: OutputModel, place: int) -> bool:
    # Most good designs lie right at an active limit, so only the others show that output's spread.
    spread = np.quantile(abs(model.values - np.median(model.values)), 0.9 if place else 0.5)
    return bool(np.median(abs(model.leave_one_out_errors)) < LARGEST_MISS * spread)
