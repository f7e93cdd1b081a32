"""What the search minimises. A criterion turns the objectives, observed or predicted, into one number."""

from abc import ABC, abstractmethod

from cnrga_cli.arrays import Floats


class Criterion(ABC):
    #: How many of the modelled outputs are objectives, k. They come first, and the rest are excesses.
    objectives: int

    @abstractmethod
    def costs(self, objectives: Floats) -> Floats:
        """From shape (..., k) to (...). Less is better."""

    def expected_costs(self, objectives: Floats, deviations: Floats) -> Floats:
        """What ranks q predictions, from their shape (q, k) and that of their standard deviations."""
        return self.costs(objectives)

    @abstractmethod
    def gradient(self, objectives: Floats, gradients: Floats) -> Floats:
        """The cost's, shape (d,), at one point. There the objectives have shape (k,), and their gradients (k, d)."""


class FirstObjective(Criterion):
    """Usually it is the only one."""

    def __init__(self, objectives: int) -> None:
        self.objectives = objectives

    def costs(self, objectives: Floats) -> Floats:
        return objectives[..., 0]

    def gradient(self, objectives: Floats, gradients: Floats) -> Floats:
        return gradients[0]
