"""The population of a genetic algorithm that keeps the best of parents and children."""

from abc import abstractmethod

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.compiled.jit import kernel
from cnrga_cli.compiled.vecmath import copy_row
from cnrga_cli.core.optimizer import Optimizer


class ElitistGA(Optimizer):
    def _start(self) -> None:
        self._members = np.empty((self._settings["population"], self._dimension))
        # Members never move. `_order` lists their rows from best to worst, and `_fitness` their keys in that order.
        self._order = np.empty(0, np.int64)
        self._fitness = np.empty(0)

    def _propose(self) -> Floats:
        return self._breed() if self.nit else self._uniform_points(len(self._members))

    def _learn(self, points: Floats, keys: Floats) -> None:
        if self.nit:
            keep_best(self._members, self._order, self._fitness, points, keys)
        else:
            self._members[:] = points
            self._order = np.argsort(keys, kind="stable")
            self._fitness = keys[self._order]

    @abstractmethod
    def _breed(self) -> Floats: ...


@kernel
def keep_best(members: Floats, order: Integers, fitness: Floats, children: Floats, keys: Floats) -> None:
    """Each child that beats the worst member takes its row. On a tie the older stays ahead."""
    last = len(order) - 1
    for child in range(len(children)):
        key = keys[child]
        if key < fitness[last]:
            row, place = order[last], last
            copy_row(children[child], members[row])
            while place > 0 and key < fitness[place - 1]:
                order[place], fitness[place] = order[place - 1], fitness[place - 1]
                place -= 1
            order[place], fitness[place] = row, key
