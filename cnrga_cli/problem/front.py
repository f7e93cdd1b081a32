"""A run's Pareto front, kept up to date in constant memory."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.problem import pareto
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.problem import Problem

#: New evaluations wait until there are this many, or as many as the front holds, since each merge sorts them all.
LEAST_MERGE = 5000


class FrontMembers(NamedTuple):
    """Some evaluations, as arrays."""

    #: Shape (n,): their numbers. A design whose outputs came with `x0` has 0.
    numbers: Integers
    #: Shape (n, D).
    designs: Floats
    #: Shape (n, names).
    outcomes: Floats

    @classmethod
    def of(cls, numbers: Any, designs: Any, outcomes: Any, problem: Problem) -> "FrontMembers":
        return cls(
            np.array(numbers, int),
            np.array(designs, float).reshape(-1, len(problem.variables.items)),
            problem.outputs.table(np.array(outcomes, float)),
        )

    @classmethod
    def joined(cls, parts: Sequence["FrontMembers"]) -> "FrontMembers":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.numbers)

    def take(self, rows: Any) -> "FrontMembers":
        return FrontMembers(self.numbers[rows], self.designs[rows], self.outcomes[rows])

    def front_rows(self, outputs: Outputs) -> Integers:
        """Return the front's rows in the order of `Outputs.front`.

        Of those with the same design and objectives, the earliest counts.
        """
        rows = outputs.front(self.outcomes)
        costs = outputs.costs(self.outcomes[rows])
        if not (costs[1:] == costs[:-1]).all(axis=1).any():
            return rows
        keys = np.column_stack([self.designs[rows], costs]) + 0.0
        earliest = {keys[place].tobytes(): place for place in self.numbers[rows].argsort(kind="stable")[::-1].tolist()}
        return rows[sorted(earliest.values())]

    def front(self, outputs: Outputs) -> "FrontMembers":
        return self.take(self.front_rows(outputs))

    def thinned(self, outputs: Outputs, count: int) -> "FrontMembers":
        return self.take(pareto.thinned(outputs.costs(self.outcomes), count))

    def as_result(self, problem: Problem) -> tuple[Any, Floats]:
        """Return users' `x`, with dicts if the variables have names, and `fun`, with a row for each design."""
        variables = problem.variables
        x = [*map(variables.by_name, self.designs.tolist())] if variables.named else self.designs.copy()
        return x, self.outcomes[:, : len(problem.outputs.objectives)].copy()


class Front:
    """The Pareto front of a run. Beyond its `capacity`, the most crowded designs are dropped."""

    def __init__(self, problem: Problem, capacity: int) -> None:
        self._problem = problem
        self._outputs = problem.outputs
        self._capacity = capacity
        self._members = FrontMembers.of([], [], [], problem)
        self._waiting: list[FrontMembers] = []
        self._waiting_rows = 0
        self._dropped = 0

    def add(self, numbers: Sequence[int], designs: Floats, outcomes: Floats) -> None:
        self._waiting.append(FrontMembers.of(numbers, designs, outcomes, self._problem))
        self._waiting_rows += len(numbers)
        if self._waiting_rows >= max(LEAST_MERGE, self._members.size):
            self._merge()

    @property
    def members(self) -> FrontMembers:
        """The front's evaluations, from the best in the first objective."""
        self._merge()
        return self._members

    @property
    def standard_errors(self) -> Floats:
        """Those of the members' outcomes. They are 0 unless those are estimates."""
        return np.zeros_like(self.members.outcomes)

    @property
    def dropped(self) -> int:
        """How many designs were thinned out."""
        self._merge()
        return self._dropped

    def _merge(self) -> None:
        if not self._waiting:
            return
        whole = FrontMembers.joined([self._members, *self._waiting]).front(self._outputs)
        self._members = whole.thinned(self._outputs, self._capacity)
        self._dropped += whole.size - self._members.size
        self._waiting.clear()
        self._waiting_rows = 0
