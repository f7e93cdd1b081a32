"""The evaluations that cNrBO holds."""

import numpy as np

from cnrga_cli.arrays import Floats, Integers

_FIRST_ROOM = 4096
#: A constraint's usual size is that in so many of the newest rows.
_RECENT = 200


class Table:
    """When it is full, the oldest row that is not the best gives way."""

    def __init__(self, capacity: int, variables: int, coordinates: int, outputs: int, given: int) -> None:
        self._capacity, self._ends = capacity, np.cumsum([variables, coordinates, outputs, given])
        self._rows = np.zeros((0, self._ends[-1] + 1))
        self._count = 0
        #: How many rows were ever added.
        self.added = 0

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_rows": self._rows[: self._count]}

    def __len__(self) -> int:
        return self._count

    @property
    def designs(self) -> Floats:
        return self._rows[: self._count, : self._ends[0]]

    @property
    def points(self) -> Floats:
        return self._rows[: self._count, self._ends[0] : self._ends[1]]

    @property
    def outputs(self) -> Floats:
        """The value to minimise and the limits' excesses. What is no finite number is NaN."""
        return self._rows[: self._count, self._ends[1] : self._ends[2]]

    @property
    def outcomes(self) -> Floats:
        """As they were given."""
        return self._rows[: self._count, self._ends[2] : -1]

    @property
    def ages(self) -> Floats:
        """How many rows had been added before each."""
        return self._rows[: self._count, -1]

    @property
    def leader(self) -> int:
        """The best row of all."""
        return int(self.ranked(np.arange(self._count))[0])

    def holds(self, design: Floats) -> bool:
        return bool((self.designs == design).all(axis=1).any())

    def add(self, design: Floats, point: Floats, outputs: Floats, outcome: Floats) -> None:
        if self._count == self._capacity:
            ages = self.ages.copy()
            ages[self.leader] = np.inf
            row = int(ages.argmin())
        else:
            if self._count == len(self._rows):
                more = min(max(self._count, _FIRST_ROOM), self._capacity - self._count)
                self._rows = np.pad(self._rows, [(0, more), (0, 0)])
            row, self._count = self._count, self._count + 1
        finite = np.where(np.isfinite(outputs), outputs, np.nan)
        self._rows[row] = np.concatenate([design, point, finite, outcome, [self.added]])
        self.added += 1

    def ranked(self, rows: Integers) -> Integers:
        """From best to worst: feasible by value, infeasible by violation, and then those that tell nothing."""
        constraints = self.outputs[rows, 1:]
        violation = np.zeros(len(rows))
        recent = self.outputs[self.ages >= self.added - _RECENT, 1:]
        for column, sizes in zip(constraints.T, abs(recent).T, strict=True):
            # Each constraint counts by its usual size, so that its unit does not matter.
            if not (column <= 0).all():
                usual = np.median(sizes[sizes > 0]) if (sizes > 0).any() else 1.0
                violation += np.log1p(np.maximum(column, 0) / usual)
        violation[self.failed(rows)] = np.inf
        return rows[np.lexsort((self.outputs[rows, 0], violation))]

    def failed(self, rows: Integers) -> Integers:
        """A value that is missing where a constraint is broken is no failure, since the constraint explains it."""
        values, constraints = self.outputs[rows, 0], self.outputs[rows, 1:]
        return np.isnan(constraints).any(axis=1) | (np.isnan(values) & (constraints <= 0).all(axis=1))

    def is_feasible(self, row: int) -> bool:
        return bool(not np.isnan(self.outputs[row, 0]) and (self.outputs[row, 1:] <= 0).all())
