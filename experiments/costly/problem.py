"""A problem, and a trial on it: what an optimizer may spend, and the score that it earns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats

#: The value, and constraints that hold at or below 0. All are NaN where the evaluation fails.
Outcome = tuple[Any, list[Any]]
Function = Callable[[Floats], Outcome]


@dataclass(frozen=True)
class Problem:
    fun: Function
    low: Floats
    high: Floats
    #: 0 for a real variable.
    step: Floats
    best: float
    #: The errors that count as targets.
    targets: Floats
    #: So many of the last variables are unordered choices, numbered from 0.
    choices: int = 0
    #: The design that every optimizer is given to start from, if there is one.
    start: Floats | None = None
    #: If it is above 0, the constraints are equalities, which hold within this of 0.
    tolerance: float = 0.0

    @cached_property
    def constraints(self) -> list[str]:
        return [f"g{place}" for place in range(len(self.fun(self.at(np.full(len(self.low), 0.63)))[1]))]

    @property
    def limits(self) -> dict[str, dict[str, float]]:
        """As cnrga takes them."""
        return {
            name: {"equals": 0, "tolerance": self.tolerance} if self.tolerance else {"max": 0}
            for name in self.constraints
        }

    def holds(self, constraints: list[float]) -> bool:
        return all(abs(each) <= self.tolerance if self.tolerance else each <= 0 for each in constraints)

    @property
    def variables(self) -> dict[str, dict[str, Any]]:
        """As cnrga takes them."""
        specs: list[dict[str, Any]] = []
        for low, high, step in zip(self.low.tolist(), self.high.tolist(), self.step.tolist(), strict=True):
            if len(specs) >= len(self.low) - self.choices:
                specs.append({"choices": [*range(int(high) + 1)]})
            else:
                specs.append({"low": low, "high": high} | ({"step": step} if step else {}))
        return {f"x{place}": spec for place, spec in enumerate(specs)}

    def at(self, shares: Floats) -> Floats:
        """The design nearest to these shares of the ranges."""
        x, step = self.low + shares * (self.high - self.low), np.where(self.step > 0, self.step, 1)
        on_grid = self.low + np.round((x - self.low) / step) * step
        return np.clip(np.where(self.step > 0, on_grid, x), self.low, self.high)

    def score(self, value: float) -> float:
        return float(np.mean(value - self.best <= self.targets))


class OverError(Exception):
    """The budget is spent, or every target is reached."""


class Trial:
    """The problem as an optimizer calls it. A design that it repeats costs nothing."""

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem, self.budget = problem, budget
        #: The best feasible value, now and after each evaluation.
        self.best = math.inf
        self.bests: list[float] = []
        self.known: dict[bytes, tuple[float, Floats]] = {}
        self._calls = 0

    @property
    def is_over(self) -> bool:
        is_stuck = self._calls >= 200 * self.budget
        return len(self.known) >= self.budget or self.problem.score(self.best) == 1 or is_stuck

    def __call__(self, design: Any) -> tuple[float, Floats]:
        if self.is_over:
            raise OverError
        x, self._calls = np.array(design, float), self._calls + 1
        if x.tobytes() not in self.known:
            with np.errstate(all="ignore"):
                value, constraints = self.problem.fun(x)
            self.known[x.tobytes()] = float(value), np.array(constraints, float)
            if value < self.best and self.problem.holds(constraints):
                self.best = float(value)
            self.bests.append(self.best)
        return self.known[x.tobytes()]
