"""Models of the outputs near the best design, from the evaluations alone."""

import warnings
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.core.bayes.fitting import Fitter
from cnrga_cli.core.bayes.kriging import Ensemble
from cnrga_cli.core.bayes.sample import Sample, usual_count
from cnrga_cli.design.rules import read_rule
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import InputError
from cnrga_cli.report.engineer.case import Case

#: Of designs that lie this near each other, one is modelled. The crowd round an optimum shows little but round-off.
_CELL = 2e-3
#: A fit improves the parameters a little, so a model from nothing takes so many.
_FITS = 5
#: A model predicts well if its usual miss, on an evaluation left out, is below this share of the output's spread.
_MISS = 0.15
_MOST_VARIABLES, _MOST_NOISY = 30, 2000


def shares(variables: Variables, designs: Floats) -> Floats:
    """Each variable as a share of its range. Choices keep their numbers, so they lie at least 1 apart."""
    columns = []
    for variable, column in zip(variables.items, designs.T, strict=True):
        scaled = np.log if variable.log else np.asarray
        low, high = scaled([variable.low, variable.high])
        columns.append(column if variable.choices else (scaled(column) - low) / (high - low or 1))
    return np.reshape(columns, (len(columns), -1)).T


def with_rules(case: Case) -> Variables:
    """A manifest has a choice only as text, so a rule on one is left out."""
    rules = []
    for text in case.problem.settings.get("rules", ()):
        with suppress(InputError):
            rules.append(read_rule(text, case.variables.items))
    return replace(case.variables, rules=tuple(rules))


class Local:
    """An output's model, in its own units. Points are those of the `Cube`."""

    def __init__(
        self, points: Floats, values: Floats, centre: Floats, cube: Cube, fitter: Fitter, is_limited: bool
    ) -> None:
        offsets = points - centre
        scale, size = float(np.median(np.linalg.norm(offsets, axis=1))), abs(values - values[0]).max() or 1.0
        forms, outputs = Sample(offsets / scale, scale / (centre + cube.zeros)).of((values - values[0]) / size)
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            model = [fitter.fit(forms, outputs, tune=True, as_given=True) for _ in range(_FITS)][-1]
        self._models, self._unit, self._centre = Ensemble([model], centre, scale), outputs.std() * size, centre
        misses = model.coefficients / (model.whitener**2).sum(axis=0) * outputs.std()
        # Most good designs lie right at a binding limit, so only the others show that output's spread.
        spread = np.quantile(abs(outputs - np.median(outputs)), 0.9 if is_limited else 0.5)
        self.predicts_well = bool(np.median(abs(misses)) < _MISS * spread)

    @cached_property
    def gradient(self) -> Floats:
        """At the centre."""
        return self._models.bound(0 * self._centre, np.zeros(1))[1][0] * self._unit / self._models.scale

    def changes(self, points: Floats) -> tuple[Floats, Floats]:
        """From the centre to each point, and how unsure that is."""
        means, deviations = np.array(self._models.predict(np.vstack([self._centre, points])))[..., 0]
        doubts = np.sqrt(np.maximum(deviations[1:] ** 2 - deviations[0] ** 2, 0))
        return (means[1:] - means[0]) * self._unit, doubts * self._unit


class Neighbourhood:
    """Two models of each output, of different kinds and rows. Where they disagree, neither is to be believed."""

    def __init__(self, case: Case) -> None:
        self._made, self._variables, self.cube = case.evaluations, case.variables, Cube(with_rules(case))
        self._best = np.array(case.numbers)
        self.centre = self.cube.point(self._best)

    @cached_property
    def _rows(self) -> Integers:
        """Nearest first."""
        offsets = shares(self._variables, self._made.designs) - shares(self._variables, self._best[None])
        rows = np.linalg.norm(offsets, axis=1).argsort(kind="stable")
        if self._variables.noisy:
            return rows
        cells = np.round(offsets[rows] / _CELL).astype(np.int64)
        return rows[np.sort(np.unique(cells.view(f"V{cells.strides[0]}"), return_index=True)[1])]

    def models(self, column: int) -> list[Local]:
        """Of the value, which is column 0, or of a further output. There are none unless both predict well."""
        if not 0 < self.cube.free <= _MOST_VARIABLES:
            return []
        values, noisy = self._made.outcomes[:, column], self._variables.noisy
        rows = self._rows[np.isfinite(values[self._rows])]
        count = _MOST_NOISY if noisy else usual_count(self.cube.size)
        if len(rows) < 2 * self.cube.size + 4:
            return []
        points = np.array([*map(self.cube.point, self._made.designs[rows[: 2 * count]])])
        both = []
        for n, slanted in ((min(count, len(rows) * 5 // 6), False), (count * 3 // 2, True)):
            fitter = Fitter(self.cube.size, slanted, noisy)
            both.append(Local(points[:n], values[rows[:n]], self.centre, self.cube, fitter, column > 0))
        return both if all(model.predicts_well for model in both) else []
