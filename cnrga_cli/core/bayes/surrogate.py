"""The models of all outputs on some rows of the history: which outputs need one, and which need it tuned."""

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.core.bayes import transforms
from cnrga_cli.core.bayes.failure_boundary import failure_model
from cnrga_cli.core.bayes.fitting import Fitter
from cnrga_cli.core.bayes.gaussian_process import Ensemble
from cnrga_cli.core.bayes.history import History
from cnrga_cli.core.bayes.training_set import MOST_ROWS, TrainingSet

#: The models of so many excesses, those nearest to 0, are tuned at every fit.
ALWAYS_TUNED = 6
#: Each of the others is tuned once in so many fits.
TUNE_EVERY = 4
#: An excess gets no model if it stays below 0 by so many times its range.
IDLE_RANGES = 3
#: The scale of a model of the whole cube, over the root of the number of variables. It is about the usual distance
#: of a random point from the centre.
GLOBAL_SCALE = 0.3


class Surrogate:
    def __init__(self, history: History) -> None:
        self._history = history
        size = history.cube.size
        noisy = history.outputs.noisy
        of_objective = transforms.of_one_of_several if history.outputs.has_front else transforms.of_objective
        self._objective_fitters = [
            Fitter(size, of_objective, full_metric=True, noisy=noisy) for _ in range(history.criterion.objectives)
        ]
        self._excess_fitters = [
            Fitter(size, transforms.of_excess, full_metric=False, noisy=noisy) for _ in history.outputs.sides
        ]
        self._fits = 0

    @property
    def unit_metric(self) -> Floats:
        """Shape (d, d): that of the first objective's model."""
        return self._objective_fitters[0].hyperparameters.unit_metric

    def fit_globally(self, rows: Integers) -> Ensemble:
        centre = self._history.points[rows].mean(axis=0)
        return self.fit(rows, centre, GLOBAL_SCALE * np.sqrt(self._history.cube.free))

    def fit(self, rows: Integers, centre: Floats, scale: float) -> Ensemble:
        """Models of the objectives; of the excesses that come near 0; and of failures, if there are any.

        The first of the rows is the one that matters most.
        """
        history = self._history
        training_set = TrainingSet(history.points[rows], centre, scale, history.cube.zeros)
        self._fits += 1
        models = []
        for fitter, objective in zip(self._objective_fitters, history.modelled[rows].T, strict=False):
            # With no objective yet, the limits alone lead.
            known = np.zeros(len(rows)) if np.isnan(objective).all() else objective
            models.append(fitter.fit(*training_set.of(known), tune=True))

        excesses = [_finite(excess) for excess in history.excesses[rows].T]
        slacks = [_slack(excess) for excess in excesses]
        wanted = sorted((side for side, slack in enumerate(slacks) if slack < np.inf), key=slacks.__getitem__)
        for urgency, side in enumerate(wanted):
            has_its_turn = (self._fits + side + 1) % TUNE_EVERY == 0
            tune = urgency < ALWAYS_TUNED or has_its_turn
            models.append(self._excess_fitters[side].fit(*training_set.of(excesses[side]), tune=tune))

        are_unusable = history.are_unusable(rows[:MOST_ROWS])
        if are_unusable.any():
            after_failure = bool(history.are_unusable(np.array([history.newest]))[0])
            models.append(failure_model(training_set.offsets[:MOST_ROWS], are_unusable, after_failure))
        return Ensemble(models, centre, scale)


def _finite(excesses: Floats) -> Floats:
    """An excess of -inf is modelled as the lowest finite one, or as -1 if that is lower."""
    return np.where(excesses == -np.inf, excesses[np.isfinite(excesses)].min(initial=-1.0), excesses)


def _slack(excesses: Floats) -> float:
    """How far the first of them is from 0, for their spread; infinite if none comes anywhere near it."""
    excesses = excesses[~np.isnan(excesses)]
    excesses = excesses / (abs(excesses).max(initial=0) or 1)
    if not len(excesses) or excesses.max() + IDLE_RANGES * np.ptp(excesses) <= 0:
        return np.inf
    return -excesses[0] / (np.median(abs(excesses - excesses[0])) or 1)
