"""A hidden file beside cNrBO's journal, with the state of its search. It may be lost at any time.

Its first line says how many of the journal's evaluations the search had learnt, with a digest of them and of the run's
settings. So a state is never used with other results than it came from.
"""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from cnrga_cli import __version__
from cnrga_cli.problem.evaluation import Evaluation
from cnrga_cli.storage.atomic import write_whole


class Saved(NamedTuple):
    #: How many of the journal's evaluations come before it.
    learnt: int
    state: bytes


class SearchCache:
    def __init__(self, journal: Path, settings: Any) -> None:
        self._path = journal.with_name(f".{journal.name}.search")
        self._digest = hashlib.sha256(json.dumps([__version__, settings], sort_keys=True).encode())
        self._learnt = 0

    def load(self, evaluations: Sequence[Evaluation]) -> Saved | None:
        """Return the saved search if it fits these evaluations, and else None. Call it before any of them is learnt."""
        with suppress(OSError, ValueError):
            head, _, state = self._path.read_bytes().partition(b"\n")
            learnt, stated_digest = head.decode().split()
            digest = self._digest.copy()
            for evaluation in evaluations[: int(learnt)]:
                digest.update(_fingerprint(evaluation.design, evaluation.outcome))
            digest.update(state)
            if digest.hexdigest() == stated_digest:
                return Saved(int(learnt), state)
        return None

    def note_learnt(self, design: Sequence[float], outcome: Sequence[float]) -> None:
        self._digest.update(_fingerprint(design, outcome))
        self._learnt += 1

    def save(self, state: bytes) -> None:
        """Save the search's state. A run does not depend on it, so a full disk is left for the journal to report."""
        digest = self._digest.copy()
        digest.update(state)
        with suppress(OSError):
            write_whole(self._path, f"{self._learnt} {digest.hexdigest()}\n".encode() + state, is_synced=False)


def _fingerprint(design: Sequence[float], outcome: Sequence[float]) -> bytes:
    return repr([*design, *outcome]).encode()
