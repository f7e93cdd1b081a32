"""Uniform random search."""

from cnrga_cli.arrays import Floats
from cnrga_cli.core.optimizer import Optimizer
from cnrga_cli.core.registry import ALGORITHMS


class RandomSearch(Optimizer):
    """Samples the box uniformly and learns nothing: the floor that any optimizer should beat.

    >>> RandomSearch([(-5, 5)] * 3, seed=1).ask(10).shape
    (10, 3)
    """

    _algorithm = ALGORITHMS["random"]

    def _start(self) -> None:
        self._size = self._settings["population"]

    def _propose(self) -> Floats:
        return self._uniform_points(self._size)

    def _learn(self, points: Floats, keys: Floats) -> None:
        pass
