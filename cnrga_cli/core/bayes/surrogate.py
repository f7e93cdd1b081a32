"""The models of all outputs on some rows of the table: which outputs need one, and which need it tuned."""

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.core.bayes.boundary import failure_model
from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.core.bayes.fitting import Fitter
from cnrga_cli.core.bayes.kriging import Ensemble
from cnrga_cli.core.bayes.sample import MOST_MODELLED, Sample
from cnrga_cli.core.bayes.table import Table

#: So many constraints, those nearest to their limits, are tuned at every fit. The others take turns.
_ALWAYS_TUNED, _TURN = 6, 4


class Surrogate:
    def __init__(self, cube: Cube, constraints: int, noisy: bool = False) -> None:
        self._cube, self._fits = cube, 0
        self._fitters = [Fitter(cube.size, place == 0, noisy) for place in range(constraints + 1)]

    @property
    def shape(self) -> Floats:
        """Of the value's metric."""
        return self._fitters[0].shape

    def fit(self, table: Table, rows: Integers, centre: Floats, scale: float) -> Ensemble:
        """The first row is the one that matters most."""
        offsets, failed = (table.points[rows] - centre) / scale, table.failed(rows)
        sample, columns = Sample(offsets, scale / (centre + self._cube.zeros)), [*table.outputs[rows].T]
        slack = {place: _slack(column) for place, column in enumerate(columns) if place}
        wanted = sorted((place for place in slack if slack[place] < np.inf), key=slack.__getitem__)
        models, self._fits = [], self._fits + 1
        for urgency, place in enumerate([0, *wanted]):
            # With no value yet, the constraints alone lead.
            column = np.zeros(len(rows)) if np.isnan(columns[place]).all() else columns[place]
            tune = urgency <= _ALWAYS_TUNED or (self._fits + place) % _TURN == 0
            models.append(self._fitters[place].fit(*sample.of(column), tune))
        if (failed := failed[:MOST_MODELLED]).any():
            newest_failed = table.failed(np.array([table.ages.argmax()]))[0]
            models.append(failure_model(offsets[:MOST_MODELLED], failed, bool(newest_failed)))
        return Ensemble(models, centre, scale)


def _slack(values: Floats) -> float:
    """How far the first of them is from its limit, for their spread; infinite if none comes anywhere near it."""
    values = values[~np.isnan(values)]
    values = values / (abs(values).max(initial=0) or 1)
    if not len(values) or values.max() + 3 * np.ptp(values) <= 0:
        return np.inf
    return -values[0] / (np.median(abs(values - values[0])) or 1)
