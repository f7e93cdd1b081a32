"""The evaluations of a fit that its standard errors rest on: a bounded sample, at all distances from the best."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cnrga_cli.problem.entries import Arrays
from cnrga_cli.problem.evaluation import Evaluation, State
from cnrga_cli.problem.problem import Problem
from cnrga_cli.storage.array_store import ArrayStore
from cnrga_cli.storage.journal_file import JournalFile

#: When it is thinned, each decade of distance from the best keeps this many evaluations for each variable, and one
#: more.
KEPT_A_VARIABLE = 3
#: Nearer ones all count as one decade. They show little but round-off.
NEAREST = 1e-6
#: It is thinned whenever it has grown to this many decades' worth.
FULL_DECADES = 10


class Member(NamedTuple):
    design: list[float]
    outcome: Sequence[float]
    #: Gives its arrays, which are empty if they are lost. Stored ones are read only then.
    read: Callable[[], Arrays]


class CurveSample:
    def __init__(self, problem: Problem) -> None:
        self.variables = problem.variables
        self.outputs = problem.outputs
        self.members: list[Member] = []
        self._a_decade = KEPT_A_VARIABLE * len(self.variables.items) + 1

    def add(self, design: list[float], outcome: Sequence[float], arrays: Arrays) -> None:
        self._add([Member(design, outcome, partial(dict, arrays))])

    def add_journal(self, journal: JournalFile) -> None:
        self.add_stored(ArrayStore(journal.path), journal.standing_evaluations())

    def add_stored(self, store: ArrayStore, evaluations: Sequence[Evaluation]) -> None:
        """Add the stored curves of these evaluations, and those of the journal's `x0`."""
        done = (each for each in (*store.of_x0(), *evaluations) if each.state is State.DONE and store.path_of(each))
        self._add([Member(each.design, each.outcome, partial(store.arrays_of, each)) for each in done])

    def arrays_of(self, design: list[float]) -> Arrays:
        """Return the design's curves, or an empty mapping if they are not in the sample."""
        return next(filter(None, (member.read() for member in self.members if member.design == design)), {})

    def constant_outputs(self, names: Sequence[str]) -> list[str]:
        """Return those of these outputs that are the same in all evaluations, of which there must be two."""
        curves = filter(None, (member.read() for member in self.members))
        first = next(curves, {})
        constant = [name for name in names if name in first]
        compared = 0
        for other in curves:
            constant = [name for name in constant if np.array_equal(first[name], other.get(name, ()), equal_nan=True)]
            compared += 1
            if not constant:
                break
        return constant if compared else []

    def _add(self, members: list[Member]) -> None:
        self.members += [member for member in members if np.isfinite(member.outcome[0])]
        if len(self.members) > FULL_DECADES * self._a_decade:
            self._thin()

    def _thin(self) -> None:
        best = self.outputs.order(self.outputs.table([member.outcome for member in self.members]))[0]
        items = self.variables.items
        shares = np.array(
            [
                [0 if v.is_fixed else v.share(x) for v, x in zip(items, each.design, strict=True)]
                for each in self.members
            ]
        )
        distances = abs(shares - shares[best]).max(axis=1)
        decades = np.floor(np.log10(np.maximum(distances, NEAREST)))
        kept = {int(best)}
        for decade in np.unique(decades):
            kept.update(np.flatnonzero(decades == decade)[-self._a_decade :].tolist())
        self.members = [self.members[place] for place in sorted(kept)]
