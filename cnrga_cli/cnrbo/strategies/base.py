"""What every strategy of cNrBO offers to the driver."""

from abc import ABC, abstractmethod
from collections import deque
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.novelty import is_new
from cnrga_cli.problem.unit_cube import UnitCube


class Proposal(NamedTuple):
    point: Floats
    design: Floats


class Strategy(ABC):
    """Chooses the next design. Beside the history it holds only the search's state, whose loss loses no result."""

    def __init__(self, history: History) -> None:
        self._history = history
        #: Points that go before any that the models propose.
        self._queue: deque[Floats] = deque()
        #: It says which kind of step has its turn.
        self._steps = 0

    @staticmethod
    @abstractmethod
    def initial_sample_size(cube: UnitCube) -> int: ...

    @abstractmethod
    def propose(self, rng: np.random.Generator) -> Proposal | None:
        """Choose the next design, or return None if any would do."""

    def learn(self, design: Floats) -> None:  # noqa: B027
        """Learn from this design, whose result the history has just got."""

    def abandon(self, design: Floats) -> None:  # noqa: B027
        """Note that this design will get no result of its own."""

    def take_stock(self) -> None:
        """Go on as if all the history's rows had been its own, so that the kinds of step still take turns."""
        self._steps = max(-self._missing_samples(), 0)

    def _missing_samples(self) -> int:
        history = self._history
        return self.initial_sample_size(history.cube) - len(history) + len(history.disregarded) - len(history.pending)

    def _from_queue(self) -> Proposal | None:
        while self._queue:
            point = self._history.cube.snap(self._queue.popleft())
            if is_new(self._history, point):
                return self._proposal(point)
        return None

    def _proposal(self, point: Floats) -> Proposal:
        return Proposal(point, self._history.cube.design(point))
