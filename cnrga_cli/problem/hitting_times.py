"""When a run first reached each of COCO's targets (Hansen et al., 2021).

A *target* is an error: a distance to the optimum's value. A run reaches it with the first feasible evaluation whose
error is at most the target. The number of that evaluation is the target's *hitting time*.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats

#: COCO's 51 targets, five to a decade, from 100 down to 1e-8.
TARGETS = tuple(float(f"{10 ** (fifths / 5):.12g}") for fifths in range(10, -41, -1))
#: From the least. Runs also record easier targets at that spacing, since COCO's own tools look at those too.
_RECORDED = (*TARGETS[::-1], *(float(f"{10 ** (fifths / 5):.12g}") for fifths in range(11, 1541)))


class Hit(NamedTuple):
    """An evaluation that reached a target which none before it had."""

    #: Its number, from 1. It is 0 for a design whose value came with `x0`.
    evaluation: int
    error: float


class HitRecorder:
    """Collects one run's hits. Without an optimum there are none."""

    def __init__(self, optimum: float | None) -> None:
        #: The optimum as a merit, that is, negated if the problem is maximised.
        self._optimum = math.nan if optimum is None else optimum
        self._next_target = _RECORDED[-1]
        self.hits: list[Hit] = []

    def is_new_hit(self, merit: float) -> bool:
        return merit - self._optimum <= self._next_target

    def record(self, evaluations: Sequence[int], merits: Floats) -> None:
        """Take evaluations in the order of their numbers. It does no harm to give one again."""
        errors = merits - self._optimum
        for place in np.flatnonzero(errors <= self._next_target).tolist():
            error = float(errors[place])
            if error <= self._next_target:
                self.hits.append(Hit(int(evaluations[place]), error))
                # No error is at most NaN, so nothing follows the last target.
                harder = bisect_left(_RECORDED, error)
                self._next_target = _RECORDED[harder - 1] if harder else math.nan


def hits_of(evaluations: Sequence[int], errors: Floats) -> tuple[Hit, ...]:
    """Return the hits among these evaluations of one run."""
    recorder = HitRecorder(optimum=0.0)
    recorder.record(evaluations, errors)
    return tuple(recorder.hits)


def hitting_times(hits: Sequence[Hit]) -> Floats:
    """Return a hitting time for each of TARGETS. It is infinite for a target that was never reached."""
    evaluations = np.array([*(hit.evaluation for hit in hits), math.inf])
    errors = np.array([hit.error for hit in hits])
    # The errors fall, so those above a target are the hits that came before its own.
    return evaluations[np.searchsorted(-errors, np.negative(TARGETS))]
