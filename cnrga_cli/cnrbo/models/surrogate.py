"""The models of all outputs on some rows of the history: which outputs need one, and which need it tuned."""

from collections.abc import Callable, Iterator

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.models.failure_boundary import failure_model
from cnrga_cli.cnrbo.models.worst_entries import costs_by_entry, excesses_by_entry
from cnrga_cli.gp import transforms
from cnrga_cli.gp.fitting import Fitter
from cnrga_cli.gp.gaussian_process import Ensemble, GaussianProcess
from cnrga_cli.gp.training_set import MOST_ROWS, TrainingSet
from cnrga_cli.gp.transforms import Transformed

#: The models of this many excesses, those nearest to 0, are tuned at every fit.
ALWAYS_TUNED = 6
#: Each of the others is tuned once in this many fits.
TUNE_EVERY = 4
#: An excess gets no model if it stays below 0 by this many times its range.
IDLE_RANGES = 3
#: The scale of a model of the whole cube, over the root of the number of variables. It is about the usual distance
#: of a random point from the centre.
GLOBAL_SCALE = 0.3
#: With more coordinates, an objective's model has only a stretch for each at first. It gets a full metric once there
#: are as many evaluations as that has entries.
MOST_FOR_FULL_METRIC = 15
#: The hyperparameters of this many entries of arrays are remembered, beside those of the whole outputs.
REMEMBERED_ENTRIES = 300

#: First a side's place in `Outputs.sides`, or OBJECTIVE, or EQUALITY less an output's place.
#: Then an entry's index, or WHOLE for the output's summary.
Key = tuple[int, int]
OBJECTIVE = -1
EQUALITY = -2
WHOLE = -1


class Surrogate:
    def __init__(self, history: History) -> None:
        self._history = history
        self._objective_fitters = self._new_objective_fitters()
        #: Those of excesses and of entries, from the one that was used longest ago.
        self._fitters: dict[Key, Fitter] = {}
        self._fits = 0

    @property
    def _wants_full_metric(self) -> bool:
        size = self._history.cube.size
        return size <= MOST_FOR_FULL_METRIC or self._history.added >= size * (size + 1) // 2

    def _new_objective_fitters(self) -> list[Fitter]:
        history = self._history
        of_objective = transforms.of_one_of_several if history.outputs.has_front else transforms.of_objective
        return [
            Fitter(history.cube.size, of_objective, self._wants_full_metric, history.outputs.noisy)
            for _ in range(history.criterion.objectives)
        ]

    @property
    def unit_metric(self) -> Floats:
        """The metric of the first objective's model, with shape (d, d)."""
        return self._objective_fitters[0].hyperparameters.unit_metric

    def fit_globally(self, rows: Integers) -> Ensemble:
        centre = self._history.points[rows].mean(axis=0)
        return self.fit(rows, centre, GLOBAL_SCALE * np.sqrt(self._history.cube.free))

    def fit(self, rows: Integers, centre: Floats, scale: float, by_entry: bool = False) -> Ensemble:
        """Fit models of the objectives, and the `limit_models`. The first of the rows is the one that matters most.

        With `by_entry`, an objective that is an array may get several, one for each entry that could be the worst.
        """
        history = self._history
        training_set = TrainingSet(history.points[rows], centre, scale, history.cube.zeros)
        models = self._objective_models(rows, training_set, by_entry)
        return Ensemble([*models, *self.limit_models(rows, training_set)], centre, scale)

    def limit_models(self, rows: Integers, training_set: TrainingSet) -> list[GaussianProcess]:
        """Fit models of the excesses that come near 0, and of failures if there are any."""
        of_excesses = self._excess_models(self._excesses(rows), training_set)
        return [*of_excesses.values(), *self._failure_models(rows, training_set)]

    def _objective_models(self, rows: Integers, training_set: TrainingSet, by_entry: bool) -> list[GaussianProcess]:
        history = self._history
        if self._wants_full_metric and not self._objective_fitters[0].hyperparameters.has_full_metric:
            self._objective_fitters = self._new_objective_fitters()
        models = []
        if by_entry and (entries := costs_by_entry(history, rows)):
            for entry, costs in entries.items():
                fitter = self._fitter((OBJECTIVE, entry), transforms.of_objective)
                models.append(fitter.fit(*training_set.of(costs), tune=True))
        else:
            for fitter, objective in zip(self._objective_fitters, history.modelled[rows].T, strict=False):
                # With no objective yet, the limits alone lead.
                known = np.zeros(len(rows)) if np.isnan(objective).all() else objective
                models.append(fitter.fit(*training_set.of(known), tune=True))
        return models

    def _excess_models(self, excesses: dict[Key, Floats], training_set: TrainingSet) -> dict[Key, GaussianProcess]:
        self._fits += 1
        excesses = {key: finite(excess) for key, excess in excesses.items()}
        slacks = {key: _slack(excess) for key, excess in excesses.items()}
        wanted = sorted((key for key, slack in slacks.items() if slack < np.inf), key=slacks.__getitem__)
        models = {}
        for urgency, key in enumerate(wanted):
            side, entry = key
            has_its_turn = (self._fits + side + max(entry, 0) + 1) % TUNE_EVERY == 0
            tune = urgency < ALWAYS_TUNED or has_its_turn
            models[key] = self._fitter(key, transforms.of_excess).fit(*training_set.of(excesses[key]), tune=tune)
        return models

    def _failure_models(self, rows: Integers, training_set: TrainingSet) -> list[GaussianProcess]:
        history = self._history
        are_unusable = history.are_unusable(rows[:MOST_ROWS])
        if not are_unusable.any():
            return []
        after_failure = bool(history.are_unusable(history.regarded(np.array([history.newest]))).any())
        return [failure_model(training_set.offsets[:MOST_ROWS], are_unusable, after_failure)]

    def _excesses(self, rows: Integers) -> dict[Key, Floats]:
        history = self._history
        excesses = {}
        for place, (side, of_summary) in enumerate(zip(history.outputs.sides, history.excesses[rows].T, strict=True)):
            for entry, excess in (excesses_by_entry(history, side, rows) or {WHOLE: of_summary}).items():
                excesses[place, entry] = excess
        return excesses

    def _fitter(self, key: Key, of_values: Callable[[Floats], Iterator[Transformed]]) -> Fitter:
        history = self._history
        known = self._fitters.pop(key, None)
        self._fitters[key] = known or Fitter(
            history.cube.size, of_values, full_metric=False, noisy=history.outputs.noisy
        )
        if len(self._fitters) > REMEMBERED_ENTRIES + len(history.outputs.sides):
            del self._fitters[next(iter(self._fitters))]
        return self._fitters[key]


def finite(excesses: Floats) -> Floats:
    """Replace an excess of -inf by the lowest finite one, or by -1 if that is lower."""
    return np.where(excesses == -np.inf, excesses[np.isfinite(excesses)].min(initial=-1.0), excesses)


def _slack(excesses: Floats) -> float:
    """Return how far the first excess is from 0, relative to their spread; or infinity if none comes near 0."""
    excesses = excesses[~np.isnan(excesses)]
    excesses = excesses / (abs(excesses).max(initial=0) or 1)
    if not len(excesses) or excesses.max() + IDLE_RANGES * np.ptp(excesses) <= 0:
        return np.inf
    return -excesses[0] / (np.median(abs(excesses - excesses[0])) or 1)
