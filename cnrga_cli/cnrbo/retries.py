"""Telling random failures from a region that fails, by trying a design right beside the one that failed.

If that works, the failure says nothing about the design, and the models never see it. The retry then stands for the
step that was wanted, so it costs nothing more. Where retries keep failing, they become rare.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.history import History, Key, key_of
from cnrga_cli.cnrbo.novelty import is_new

#: A retry lies this share of the way to the nearest design that has worked. Only real variables move.
NUDGE = 1e-3
#: The attempts that a design gets at first, and once some failure has proved random.
FIRST_ATTEMPTS = 2
LATER_ATTEMPTS = 3
#: It gets this many while failures seem mostly random, until one design has failed them all. A failure that is wrongly
#: confirmed would stand in the search's way for good.
MOST_ATTEMPTS = 5
#: This many of the failures that had at most the first attempts are remembered, in case failures prove mostly random.
REMEMBERED_FAILURES = 100
#: A failure is tried again unless more have been confirmed than this, plus this many for each that proved random.
FIRST_CONFIRMED = 1
CONFIRMED_FOR_A_RANDOM_ONE = 2
#: Otherwise one is tried whenever the failures have grown by this factor.
BACKOFF = 5


class Attempts(NamedTuple):
    #: The design that the strategy has asked for.
    asked: Floats
    #: The arrivals of those that have failed.
    failed: tuple[int, ...]


class Retries:
    def __init__(self, history: History) -> None:
        self._history = history
        self._due: deque[tuple[Floats, Attempts]] = deque()
        self._under_way: dict[Key, Attempts] = {}
        self._random = 0
        self._confirmed = 0
        #: The arrivals of failures that had at most the first attempts.
        self._doubtful: deque[int] = deque(maxlen=REMEMBERED_FAILURES)
        self._has_found_a_region = False
        self._failures = 0
        self._failures_at_last_retry = 0

    def next_point(self) -> Floats | None:
        """Return the next retry, if one is due, and count it as under way."""
        if not self._due:
            return None
        point, attempts = self._due.popleft()
        self._under_way[key_of(self._history.cube.design(point))] = attempts
        return point

    def abandon(self, design: Floats) -> Floats:
        """Give up on a design, and return the one that the strategy knows it by."""
        attempts = self._under_way.pop(key_of(design), None)
        if attempts:
            self._history.disregarded.difference_update(attempts.failed)
        return attempts.asked if attempts else design

    def learn(self, design: Floats, is_own: bool) -> Floats | None:
        """Learn from the design that the history has just got. It `is_own` if the optimizer has asked for it.

        Returns the design that the strategy knows it by; or None if it is to be tried again.
        """
        history = self._history
        attempts = self._under_way.pop(key_of(design), Attempts(design, ()))
        if not history.are_unusable(np.array([history.newest]))[0]:
            if attempts.failed:
                self._learn_of_a_random_failure()
            return attempts.asked
        attempts = attempts._replace(failed=(*attempts.failed, history.added - 1))
        self._failures += len(attempts.failed) == 1
        if is_own and self._is_worth_a_retry(attempts) and (point := self._beside(history.newest)) is not None:
            self._failures_at_last_retry = self._failures
            history.disregarded.update(attempts.failed)
            self._due.append((point, attempts))
            return None
        self._confirmed += len(attempts.failed) > 1
        if len(attempts.failed) > FIRST_ATTEMPTS:
            self._has_found_a_region = True
        elif is_own:
            self._doubtful.extend(attempts.failed)
        history.disregarded.difference_update(attempts.failed)
        return attempts.asked

    def _learn_of_a_random_failure(self) -> None:
        history = self._history
        self._random += 1
        if self._random >= self._confirmed:
            history.disregarded.update(arrival for arrival in self._doubtful if arrival in history.arrivals)
            self._doubtful.clear()

    @property
    def _attempts_allowed(self) -> int:
        if not self._random:
            return FIRST_ATTEMPTS
        return LATER_ATTEMPTS if self._has_found_a_region or self._confirmed > self._random else MOST_ATTEMPTS

    def _is_worth_a_retry(self, attempts: Attempts) -> bool:
        if len(attempts.failed) > 1:
            return len(attempts.failed) < self._attempts_allowed
        undecided = len(self._due) + len(self._under_way)
        is_likely_random = self._confirmed + undecided <= FIRST_CONFIRMED + CONFIRMED_FOR_A_RANDOM_ONE * self._random
        return is_likely_random or self._failures >= BACKOFF * self._failures_at_last_retry

    def _beside(self, row: int) -> Floats | None:
        """Return a new point right beside this row's, or None if there is none."""
        history = self._history
        failed = history.points[row]
        sound = history.points[~history.are_unusable(np.arange(len(history)))]
        ways = (np.vstack([sound, np.full(len(failed), 0.5), np.zeros(len(failed))]) - failed) * history.cube.is_real
        lengths = np.linalg.norm(ways, axis=1)
        point = failed + NUDGE * ways[np.where(lengths > 0, lengths, np.inf).argmin()]
        return point if history.cube.free and is_new(history, point) else None
