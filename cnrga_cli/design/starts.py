"""`x0`: designs to start from, with their values where those are known."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cnrga_cli.design import start_tables
from cnrga_cli.design.journal_file import JournalFile, is_journal
from cnrga_cli.design.start_tables import Start, obeying
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import InputError, JournalError, located, warn
from cnrga_cli.phrases import counted


@dataclass(frozen=True)
class Starts:
    #: No design comes twice, but for the replicates of a noisy problem.
    items: tuple[Start, ...]
    #: Whether the values come from another version of the model.
    stale: bool = False
    #: Designs that failed with this model. Only cNrBO learns from them.
    failed: tuple[Start, ...] = ()

    @property
    def single(self) -> list[float] | None:
        """The design, if there is just one and it is still to be evaluated."""
        return self.items[0][0] if len(self.items) == 1 and self.items[0][1] is None else None

    def best(self, variables: Variables, sign: int) -> dict[str, Any]:
        """What a manifest records, so that a report can tell a design that no run has found."""
        known = [(sum(variables.violations(row[1:])), sign * row[0], design, row) for design, row in self.items if row]
        if not known:
            return {}
        *_, design, outcome = min(known, key=lambda each: each[:2])
        best = {"design": variables.describe(design), "outcome": [*map(repr, outcome)]}
        return best | {"stale": self.stale, "unevaluated": len(self.items) - len(known)}

    @property
    def settings(self) -> list[float] | str:
        return self.single or f"{len(self.items)} designs, {hashlib.sha256(repr(self.items).encode()).hexdigest()[:16]}"


def read_starts(given: Any, variables: Variables, model: Mapping[str, Any] | None = None) -> Starts:
    """From a design, several designs, a DataFrame or a file. `model` has the digests to compare with a journal's."""
    stale = False
    with located("x0"):
        if isinstance(given, str | os.PathLike) and (journal := _journal_at(Path(given))):
            table = start_tables.of_journal(journal)
            if stale := _has_changed(journal.settings or {}, model or {}):
                warn(f"x0: {given} was made with another version of the model. Its values are taken as they are.")
        elif isinstance(given, str | os.PathLike):
            table = start_tables.of_file(Path(given), variables)
        elif hasattr(given, "itertuples"):
            table = start_tables.of_frame(given)
        else:
            listed = not isinstance(given, Mapping) and hasattr(given, "__len__") and len(given)
            several = listed and all(hasattr(item, "__len__") and not isinstance(item, str) for item in given)
            designs = map(variables.design, given if several else [given])
            return Starts(_distinct(((obeying(design, variables), None) for design in designs), variables))
        sound, failed = list[Start](), list[Start]()
        for design, outcome in start_tables.starts_in(table, variables):
            (failed if outcome and variables.has_failed(outcome) else sound).append((design, outcome))
        return Starts(_distinct(sound, variables), stale, () if stale else tuple(failed))


def _journal_at(path: Path) -> JournalFile | None:
    try:
        return JournalFile(path) if is_journal(path) else None
    except JournalError:
        warn(f"x0: the head of the journal {path} was edited, so it is read as a table, whatever model made it.")
        return None


def _has_changed(stored: Mapping[str, Any], model: Mapping[str, Any]) -> bool:
    """A journal of `minimize` has no digests, and one of format 1 has only the first."""
    if not (stored.get("fingerprint") and model):
        return False
    keys = ("fingerprint",) if stored["format_version"] == 1 else ("fingerprint", "imports")
    return any(stored.get(key) != model.get(key) for key in keys)


def _distinct(given: Iterable[Start], variables: Variables) -> tuple[Start, ...]:
    outcomes: dict[tuple[float, ...], list[list[float]]] = {}
    for design, outcome in given:
        outcomes.setdefault(tuple(variables.nearest(design)), []).extend([outcome] if outcome else [])
    if not outcomes:
        raise InputError("there is no design in it that can be used.")
    if variables.noisy:
        return tuple(([*design], row) for design, rows in outcomes.items() for row in rows or [None])  # type: ignore[list-item]
    if differing := [design for design, rows in outcomes.items() if len({*map(repr, rows)}) > 1]:
        count, example = counted(len(differing), "design"), variables.describe(differing[0])
        warn(f"x0: there are replicates with different results for {count}, such as {example}. Their mean is used.")
        for key in differing:
            outcomes[key] = [[sum(each) / len(each) for each in zip(*outcomes[key], strict=True)]]
    return tuple(([*design], rows[0] if rows else None) for design, rows in outcomes.items())
