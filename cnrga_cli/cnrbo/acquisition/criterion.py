"""What the search minimises. A criterion turns the objectives, observed or predicted, into one number."""

from abc import ABC, abstractmethod

from cnrga_cli.arrays import Floats


class Criterion(ABC):
    #: How many of the modelled outputs are objectives, k. They come first, and the rest are excesses.
    objectives: int

    @abstractmethod
    def costs(self, objectives: Floats) -> Floats:
        """Combine objectives of shape (..., k) into costs of shape (...). Less is better."""

    def expected_costs(self, objectives: Floats, deviations: Floats) -> Floats:
        """Return the costs that rank q predictions. The means and the standard deviations have shape (q, k)."""
        return self.costs(objectives)

    @abstractmethod
    def gradient(self, objectives: Floats, gradients: Floats) -> Floats:
        """Return the cost's gradient at one point, shape (d,), from the objectives (k,) and their gradients (k, d)."""


class FirstObjective(Criterion):
    """The criterion whose cost is the first objective, which is usually the only one."""

    def __init__(self, objectives: int) -> None:
        self.objectives = objectives

    def costs(self, objectives: Floats) -> Floats:
        return objectives[..., 0]

    def gradient(self, objectives: Floats, gradients: Floats) -> Floats:
        return gradients[0]
