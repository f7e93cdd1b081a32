"""Searching the models of an objective that is an array, for the design whose worst entry is least."""

from collections.abc import Callable, Sequence

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.acquisition.confidence_bound import Acquisition, AtOffset, run_slsqp
from cnrga_cli.cnrbo.acquisition.criterion import Criterion
from cnrga_cli.cnrbo.history import History
from cnrga_cli.gp.gaussian_process import Ensemble
from cnrga_cli.gp.transforms import Inverse


class WorstEntryCriterion(Criterion):
    """The criterion whose cost is an array's worst entry.

    The entries' models are compared as costs: less `origin`, over `unit`.
    """

    def __init__(self, inverses: Sequence[Inverse], origin: float, unit: float) -> None:
        self.objectives = len(inverses)
        self._inverses = inverses
        self._origin = origin
        self._unit = unit

    def entries(self, objectives: Floats) -> Floats:
        """Convert the models' values to comparable entries, of the same shape (..., k)."""
        costs = [inverse(objectives[..., place]) for place, inverse in enumerate(self._inverses)]
        return (np.stack(costs, axis=-1) - self._origin) / self._unit

    def gradients(self, objectives: Floats, gradients: Floats) -> Floats:
        """Return the gradients of the `entries`, with shape (k, d)."""
        slopes = [inverse.slope(value) for inverse, value in zip(self._inverses, objectives.tolist(), strict=True)]
        return np.array(slopes)[:, None] * gradients / self._unit

    def costs(self, objectives: Floats) -> Floats:
        return self.entries(objectives).max(axis=-1)

    def gradient(self, objectives: Floats, gradients: Floats) -> Floats:
        return self.gradients(objectives, gradients)[self.entries(objectives).argmax()]


class MinimaxAcquisition(Acquisition):
    """Minimises the worst entry through one more variable, which no entry may exceed. That form has no kinks."""

    def __init__(
        self,
        history: History,
        models: Ensemble,
        box: Floats,
        objective_kappa: float,
        limit_kappa: float,
        ellipsoid: Floats | None,
    ) -> None:
        means, _ = models.predict(models.centre[None])
        at_centre = [*zip(models.inverses, means[0].tolist(), strict=False)]
        costs = [float(inverse(np.array(mean))) for inverse, mean in at_centre]
        inverse, mean = at_centre[np.argmax(costs)]
        self._worst_entry = WorstEntryCriterion(models.inverses, origin=max(costs), unit=inverse.slope(mean) or 1.0)
        super().__init__(history, models, box, objective_kappa, limit_kappa, ellipsoid, criterion=self._worst_entry)

    def _run_solver(self, at: Callable[[Floats], AtOffset], start: Floats, bounds: Floats) -> None:
        upwards = np.append(np.zeros_like(start), 1.0)

        def with_ceiling(vector: Floats) -> AtOffset:
            found = at(vector[:-1])
            entries = self._worst_entry.entries(found.objectives)
            gradients = self._worst_entry.gradients(found.objectives, found.objective_gradients)
            by_ceiling = np.append(-np.ones(len(entries)), np.zeros(len(found.constraints)))
            return found._replace(
                cost=vector[-1],
                gradient=upwards,
                constraints=np.append(entries - vector[-1], found.constraints),
                jacobian=np.column_stack([np.vstack([gradients, found.jacobian]), by_ceiling]),
            )

        run_slsqp(with_ceiling, np.append(start, at(start).cost), np.vstack([bounds, [-np.inf, np.inf]]))
