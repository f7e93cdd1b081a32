"""The arrays of the history's rows: the entries of objectives and of limited outputs, and a fit's residuals."""

import numpy as np

from cnrga_cli.arrays import Booleans, Floats, Integers
from cnrga_cli.errors import warn
from cnrga_cli.problem.entries import Arrays
from cnrga_cli.problem.fit import Fit
from cnrga_cli.problem.outputs import VALUE, Outputs, Side

#: The arrays of at most this many rows are held. The others keep only their summaries.
MOST_ROWS = 500
#: With long arrays it is fewer, so that all have at most this many entries together; but always enough for one model.
MOST_ENTRIES = 15_000_000
LEAST_ROWS = 150


class HeldArrays:
    """The arrays of recent rows, keyed by each row's arrival. A fit's residuals go under the objective's name."""

    def __init__(self, outputs: Outputs, fit: Fit | None) -> None:
        self._outputs = outputs
        self.fit = fit
        #: From the oldest.
        self._rows: dict[int, dict[str, Floats]] = {}
        #: By name, the length of each array that has always had one length.
        self._lengths: dict[str, int] = {}
        self._irregular: set[str] = set()
        #: For each side of a limit on an array, the entries that have ever broken it.
        self._ever_broken: dict[Side, Booleans] = {}

    def add(self, arrival: int, arrays: Arrays) -> None:
        outputs = self._outputs
        modelled = [outputs.names[place] for place in outputs.needed_places]
        held = {name: arrays[name] for name in modelled if name in arrays}
        if self.fit:
            held[VALUE] = self.fit.measurements([*arrays]).residuals(arrays)
        for name, array in held.items():
            self._note_length(name, len(array))
        # A NaN makes the evaluation a failure, which the summary shows.
        held = {name: array for name, array in held.items() if self.is_regular(name) and not np.isnan(array).any()}
        for side in outputs.sides:
            if (name := outputs.names[side.place]) in held:
                is_broken = (held[name] - side.bound) / side.scale > 0
                self._ever_broken[side] = is_broken | self._ever_broken.get(side, False)
        if held:
            self._rows[arrival] = held

    def _note_length(self, name: str, length: int) -> None:
        if name not in self._irregular and self._lengths.setdefault(name, length) != length:
            warn(
                f"{name} had {self._lengths.pop(name):,} entries, and now has {length:,}. Its entries do not "
                "correspond from one design to the next, so cNrBO models only the worst."
            )
            self._irregular.add(name)

    @property
    def is_overfull(self) -> bool:
        capacity = MOST_ENTRIES // max(sum(self._lengths.values()), 1)
        return len(self._rows) > np.clip(capacity, LEAST_ROWS, MOST_ROWS)

    def drop_oldest(self, but: int) -> None:
        del self._rows[next(arrival for arrival in self._rows if arrival != but)]

    def drop(self, arrival: int) -> None:
        self._rows.pop(arrival, None)

    def of(self, arrival: int) -> Arrays:
        return self._rows.get(arrival, {})

    def is_array(self, name: str) -> bool:
        return name in self._lengths or name in self._irregular

    def is_regular(self, name: str) -> bool:
        """Return whether this output is an array that has always had the same length."""
        return name in self._lengths

    def have(self, name: str, arrivals: Floats | Integers) -> Booleans:
        if not self.is_regular(name):
            return np.zeros(len(arrivals), bool)
        return np.array([name in self._rows.get(arrival, ()) for arrival in arrivals.tolist()], bool)

    def table(self, name: str, arrivals: Floats | Integers) -> Floats:
        """Return the output's entries, with shape (rows, entries), for rows that `have` it."""
        return np.array([self._rows[arrival][name] for arrival in arrivals.tolist()])

    def ever_broken(self, side: Side) -> Booleans:
        return self._ever_broken[side]
