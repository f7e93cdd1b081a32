"""The evaluations that cNrBO holds, and the designs that are under way."""

import numpy as np

from cnrga_cli.arrays import Booleans, Floats, Integers
from cnrga_cli.cnrbo.acquisition.criterion import FirstObjective
from cnrga_cli.cnrbo.held_arrays import HeldArrays
from cnrga_cli.problem import pareto
from cnrga_cli.problem.entries import Arrays
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.unit_cube import UnitCube

#: The columns grow by at least this many rows at a time.
GROWTH = 4096
#: An excess's usual size is its median in this many of the newest rows.
ROWS_FOR_USUAL_SIZE = 200
#: A design that only teaches counts as this far from feasible, which no other is.
NEVER_LEADING = 1e9

#: A design, as a dictionary can look it up.
Key = tuple[float, ...]


def key_of(design: Floats) -> Key:
    return tuple(design.tolist())


class History:
    """The evaluations that cNrBO holds, at most `capacity` rows.

    When it is full, the oldest row that does not lead is dropped.

    With several objectives the whole front leads. If that fills the history, its most crowded row gives way.
    """

    #: The arrivals of designs between stock values. The models learn from them, but they never lead.
    _only_teaching: frozenset[int] = frozenset()

    def __init__(self, problem: Problem, cube: UnitCube, capacity: int) -> None:
        outputs = problem.outputs
        self.cube = cube
        self.outputs = outputs
        self.criterion = FirstObjective(len(outputs.objectives))
        self.capacity = capacity
        self.arrays = HeldArrays(outputs, problem.fit)
        widths = {
            "designs": len(cube.variables.items),
            "points": cube.size,
            "modelled": self.criterion.objectives + len(outputs.sides),
            "outcomes": len(outputs.names),
            "arrivals": 1,
        }
        #: Each has room for more rows than are in use.
        self._columns = {name: np.zeros((0, width)) for name, width in widths.items()}
        self._count = 0
        #: How many rows were ever added.
        self.added = 0
        #: The point of each design that is under way.
        self.pending: dict[Key, Floats] = {}
        #: Whether the user has named designs to start from.
        self.has_x0 = False
        #: The arrivals of failures that have proved random, or may yet. No model sees them.
        self.disregarded: set[int] = set()

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_columns": {name: array[: self._count] for name, array in self._columns.items()}}

    def __len__(self) -> int:
        return self._count

    @property
    def designs(self) -> Floats:
        return self._columns["designs"][: self._count]

    @property
    def points(self) -> Floats:
        return self._columns["points"][: self._count]

    @property
    def outcomes(self) -> Floats:
        return self._columns["outcomes"][: self._count]

    @property
    def modelled(self) -> Floats:
        """The values that the models learn.

        NaN is one that no model can use, and an excess of -inf is a limit that plainly holds.
        """
        return self._columns["modelled"][: self._count]

    @property
    def objectives(self) -> Floats:
        return self.modelled[:, : self.criterion.objectives]

    @property
    def excesses(self) -> Floats:
        return self.modelled[:, self.criterion.objectives :]

    @property
    def costs(self) -> Floats:
        return self.criterion.costs(self.objectives)

    @property
    def arrivals(self) -> Floats:
        """How many rows had been added before each."""
        return self._columns["arrivals"][: self._count, 0]

    @property
    def newest(self) -> int:
        return int(self.arrivals.argmax())

    @property
    def leader(self) -> int:
        """The first row of all in `search_order`."""
        return int(self.search_order(np.arange(self._count))[0])

    @property
    def front(self) -> Integers:
        """The Pareto front of the rows whose objectives are finite."""
        rows = np.flatnonzero(~np.isnan(self.objectives).any(axis=1))
        rows = rows[self.may_lead(rows)]
        return rows[self.outputs.front(self.outcomes[rows])]

    def regarded(self, rows: Integers) -> Integers:
        """Return those of the rows that the models may see."""
        return rows[~np.isin(self.arrivals[rows], [*self.disregarded])] if self.disregarded else rows

    def may_lead(self, rows: Integers) -> Booleans:
        if not self._only_teaching:
            return np.ones(len(rows), bool)
        return ~np.isin(self.arrivals[rows], [*self._only_teaching])

    def rows_since(self, arrival: int) -> Integers:
        return np.flatnonzero(self.arrivals >= arrival)

    def best_since(self, arrival: int) -> int | None:
        rows = self.regarded(self.rows_since(arrival))
        return int(self.search_order(rows)[0]) if len(rows) else None

    def newest_rows(self, count: int) -> Integers:
        return self.rows_since(self.added - count)

    def rows_of(self, design: Floats) -> Integers:
        return np.flatnonzero((self.designs == design).all(axis=1))

    def add(self, design: Floats, outcome: Floats, arrays: Arrays | None = None, only_teaches: bool = False) -> None:
        if only_teaches:
            self._only_teaching |= {self.added}
        objectives = self.outputs.costs(outcome[None])[0]
        excesses = self.outputs.excesses(outcome[None])[0]
        # An outcome has one entry of an array, but each side of its limit has a worst entry of its own.
        for place, side in enumerate(self.outputs.sides):
            if arrays and (entries := arrays.get(self.outputs.names[side.place])) is not None:
                excesses[place] = ((entries - side.bound) / side.scale).max()
        objectives[np.isinf(objectives)] = np.nan
        excesses[excesses == np.inf] = np.nan
        row = self._free_row()
        self._columns["designs"][row] = design
        self._columns["points"][row] = self.cube.point(design)
        self._columns["modelled"][row] = np.concatenate([objectives, excesses])
        self._columns["outcomes"][row] = outcome
        self._columns["arrivals"][row] = self.added
        self.added += 1
        if arrays:
            self.arrays.add(self.added - 1, arrays)
            if self.arrays.is_overfull:
                self.arrays.drop_oldest(but=int(self.arrivals[self.leader]))

    def _free_row(self) -> int:
        if self._count == self.capacity:
            row = self._row_to_forget()
            self.arrays.drop(int(self.arrivals[row]))
            self.disregarded.discard(int(self.arrivals[row]))
            return row
        if self._count == len(self._columns["designs"]):
            more = min(max(self._count, GROWTH), self.capacity - self._count)
            self._columns = {name: np.pad(array, [(0, more), (0, 0)]) for name, array in self._columns.items()}
        self._count += 1
        return self._count - 1

    def _row_to_forget(self) -> int:
        front = self.front if self.outputs.has_front else np.empty(0, int)
        if len(front) == self._count:
            return int(front[pareto.crowding_distances(self.objectives[front]).argmin()])
        arrivals = self.arrivals.copy()
        arrivals[front if len(front) else self.leader] = np.inf
        return int(arrivals.argmin())

    def remove(self, rows: Integers) -> None:
        for arrival in self.arrivals[rows]:
            self.arrays.drop(int(arrival))
        self._columns = {name: np.delete(array, rows, axis=0) for name, array in self._columns.items()}
        self._count -= len(rows)

    def search_order(self, rows: Integers) -> Integers:
        """Sort rows from the most promising: feasible ones by cost, then infeasible ones, then unusable ones.

        Among feasible rows this is the order of `Outputs`. Among infeasible ones it is the search's own: each excess
        counts by its usual size and on a log scale, so that no single limit decides where to look for a way in.
        """
        distance_from_feasible = np.zeros(len(rows))
        recent = abs(self.excesses[self.newest_rows(ROWS_FOR_USUAL_SIZE)])
        for excesses, sizes in zip(self.excesses[rows].T, recent.T, strict=True):
            if not (excesses <= 0).all():
                sizes = sizes[(sizes > 0) & (sizes < np.inf)]
                usual_size = np.median(sizes) if len(sizes) else 1.0
                distance_from_feasible += np.log1p(np.maximum(excesses, 0) / usual_size)
        distance_from_feasible[~self.may_lead(rows)] += NEVER_LEADING
        distance_from_feasible[self.are_unusable(rows)] = np.inf
        return rows[np.lexsort((self.costs[rows], distance_from_feasible))]

    def are_unusable(self, rows: Integers) -> Booleans:
        """Return whether each row tells the models only that evaluations go wrong there.

        This differs from `Outputs.failed` in two ways. An infinite objective or violation is unusable too. And a row
        that lacks its objective but breaks a limit is usable, since the limit explains it and guides the search.
        """
        excesses = self.excesses[rows]
        lacks_an_excess = np.isnan(excesses).any(axis=1)
        lacks_its_cost = np.logical_or.reduce(np.isnan(self.objectives[rows]), axis=1)
        return lacks_an_excess | (lacks_its_cost & (excesses <= 0).all(axis=1))

    def has_feasible_cost(self, row: int) -> bool:
        """Return whether the row is feasible, and has a finite cost for others to beat."""
        is_feasible = self.outputs.feasible(self.outcomes[[row]])[0] and self.may_lead(np.array([row]))[0]
        return bool(is_feasible and not np.isnan(self.costs[row]))
