"""The models of a local search with exact results. They also know of equalities and of kinks."""

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.models import equalities
from cnrga_cli.cnrbo.models.kinked_ensemble import KinkedEnsemble
from cnrga_cli.cnrbo.models.kinks import Kinks
from cnrga_cli.cnrbo.models.surrogate import EQUALITY, WHOLE, Key, Surrogate, finite
from cnrga_cli.cnrbo.models.taylor_model import MOST_COORDINATES, TaylorModel
from cnrga_cli.gp import transforms
from cnrga_cli.gp.gaussian_process import Ensemble, GaussianProcess
from cnrga_cli.gp.training_set import TrainingSet

#: Kinks are looked for in an excess whose model misses a typical row by this share of a typical value.
KINK_ERROR = 0.03


class LocalSurrogate(Surrogate):
    def __init__(self, history: History) -> None:
        super().__init__(history)
        #: By the side's place.
        self._kinks: dict[int, Kinks] = {}

    def fit(self, rows: Integers, centre: Floats, scale: float, by_entry: bool = False) -> Ensemble:
        """Fit the local models to these rows, of which the first is the centre."""
        history = self._history
        training_set = TrainingSet(history.points[rows], centre, scale, history.cube.zeros)
        models = self._objective_models(rows, training_set, by_entry)
        excesses = self._excesses(rows)
        for key, residuals in self._take_equalities(excesses).items():
            model = self._fitter(key, transforms.identity).fit(*training_set.of(residuals), tune=True)
            models.extend(equalities.both_sides(model))
        of_excesses = self._excess_models(excesses, training_set)
        side = self._least_predictable(rows, of_excesses)
        pieces = [] if side is None else self._pieces(side, rows)
        if side is not None and pieces:
            del of_excesses[side, WHOLE]
        models += [*of_excesses.values(), *self._failure_models(rows, training_set)]
        if pieces:
            return KinkedEnsemble(models, centre, scale, pieces, history.cube.zeros)
        return Ensemble(models, centre, scale)

    def _take_equalities(self, excesses: dict[Key, Floats]) -> dict[Key, Floats]:
        """Remove the excesses of narrow limits, and return their residuals."""
        history = self._history
        found = {}
        for side, entry in [*excesses]:
            output = history.outputs.sides[side].place
            is_summary = entry == WHOLE and history.arrays.is_array(history.outputs.names[output])
            residuals = None if is_summary else equalities.residuals(history.outputs, side, excesses[side, entry])
            if residuals is not None:
                del excesses[side, entry]
                found[EQUALITY - output, entry] = residuals
        return found

    def _least_predictable(self, rows: Integers, models: dict[Key, GaussianProcess]) -> int | None:
        """Return the side whose model predicts worst, if it may have kinks.

        Taking only one bounds the time of a step.
        """
        history = self._history
        size = history.cube.size
        errors = {
            side: model.left_out_error
            for (side, entry), model in models.items()
            if entry == WHOLE and len(model.inputs) >= 2 * (size + 1) and (history.excesses[rows, side] > 0).any()
        }
        side = max(errors, key=errors.__getitem__, default=None)
        return side if side is not None and errors[side] >= KINK_ERROR and size <= MOST_COORDINATES else None

    def _pieces(self, side: int, rows: Integers) -> list[TaylorModel]:
        history = self._history
        rows = rows[~np.isnan(history.excesses[rows, side])]
        values = finite(history.excesses[rows, side])
        kinks = self._kinks.setdefault(side, Kinks())
        return kinks.pieces(history.arrivals[rows], history.points[rows], values, history.cube.zeros)
