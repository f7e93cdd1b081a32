"""The front of a run whose results are noisy: that of cNrBO's estimates, and not of the luckiest results."""

from collections.abc import Sequence

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.driver import Driver
from cnrga_cli.problem.front import Front, FrontMembers
from cnrga_cli.problem.problem import Problem


class NoisyFront(Front):
    def __init__(self, problem: Problem, driver: Driver, numbers: Sequence[int]) -> None:
        """Follow the driver. `numbers` grows with its history, and has each evaluation's number."""
        super().__init__(problem, driver.history.capacity)
        self._driver = driver
        self._numbers = numbers

    def add(self, numbers: Sequence[int], designs: Floats, outcomes: Floats) -> None:
        """Do nothing, since the driver is told each result."""

    @property
    def members(self) -> FrontMembers:
        members = self._driver.estimated_front.members(self._driver.history)
        return members._replace(numbers=np.array([self._numbers[arrival] for arrival in members.numbers], int))

    @property
    def standard_errors(self) -> Floats:
        return self._driver.estimated_front.standard_errors
