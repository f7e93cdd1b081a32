"""`x0`: designs to start from, with their outcomes where those are known."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cnrga_cli.design import start_tables
from cnrga_cli.design.columns import table_of_frame
from cnrga_cli.design.entries import Arrays
from cnrga_cli.design.journal_file import JournalFile, is_journal
from cnrga_cli.design.outputs import Outputs
from cnrga_cli.design.start_columns import Readings, match_columns
from cnrga_cli.design.start_tables import Start, obeying
from cnrga_cli.design.tables import Table
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import InputError, JournalError, located, warn
from cnrga_cli.phrases import counted, listed

if TYPE_CHECKING:
    from cnrga_cli.design.fit import Fit
    from cnrga_cli.design.start_arrays import EarlierArrays


@dataclass(frozen=True)
class Starts:
    #: No design comes twice, but for the replicates of a noisy problem.
    items: tuple[Start, ...]
    #: Whether the outcomes come from another version of the model.
    stale: bool = False
    #: Designs that failed with this model. Only cNrBO learns from them.
    failed: tuple[Start, ...] = ()
    #: The outputs that were read in another way when these outcomes were made.
    read_otherwise: tuple[str, ...] = ()
    #: Where the arrays of known designs are stored, by the `repr` of a design with its outcome.
    stored: Mapping[str, "EarlierArrays"] = field(default_factory=dict)

    def arrays_of(self, design: Sequence[float], outcome: Sequence[float]) -> Arrays:
        earlier = self.stored.get(repr((design, outcome)))
        return earlier.read() if earlier else {}

    @property
    def known(self) -> list[tuple[list[float], list[float]]]:
        return [(design, outcome) for design, outcome in self.items if outcome is not None]

    @property
    def unevaluated(self) -> list[list[float]]:
        return [design for design, outcome in self.items if outcome is None]

    @property
    def single(self) -> list[float] | None:
        """The design, if there is just one and it is still to be evaluated."""
        return self.items[0][0] if len(self.items) == 1 and self.items[0][1] is None else None

    def best(self, variables: Variables, outputs: Outputs) -> dict[str, Any]:
        """What a manifest records, so that a report can tell a design that no run has found."""
        if not (known := self.known):
            return {}
        design, outcome = known[outputs.order(outputs.table([outcome for _, outcome in known]))[0]]
        best = {
            "design": variables.describe(design),
            "outcome": [*map(repr, outcome)],
            "stale": self.stale,
            "unevaluated": len(self.unevaluated),
        }
        if outputs.has_front:
            rows = outputs.front(outputs.table([outcome for _, outcome in known])).tolist()
            best["front"] = [{"design": known[row][0], "outcome": [*map(repr, known[row][1])]} for row in rows]
        return best | ({"read_otherwise": [*self.read_otherwise]} if self.read_otherwise else {})

    @property
    def settings(self) -> list[float] | str:
        return self.single or f"{len(self.items)} designs, {hashlib.sha256(repr(self.items).encode()).hexdigest()[:16]}"


def read_starts(
    given: Any,
    variables: Variables,
    outputs: Outputs,
    model: Mapping[str, Any] | None = None,
    earlier_readings: Readings | None = None,
    fit: "Fit | None" = None,
) -> Starts:
    """From a design, several designs, a DataFrame or a file.

    `model` has the problem's settings, to compare with a journal's. `earlier_readings` is how that journal's outputs
    were read, if a manifest tells.
    """
    stale = False
    read_otherwise: list[str] = []
    arrays: dict[int, EarlierArrays] = {}
    with located("x0"):
        if isinstance(given, str | os.PathLike) and (journal := _journal_at(Path(given))):
            from cnrga_cli.design.start_arrays import with_arrays  # here, since it loads NumPy

            table, read_otherwise = _journals_table(journal, outputs, model, earlier_readings)
            table, arrays = with_arrays(table, journal, outputs, fit)
            if stale := _has_changed(journal.settings or {}, model or {}):
                warn(f"x0: {given} was made with another version of the model. Its values are taken as they are.")
        elif isinstance(given, str | os.PathLike):
            table = start_tables.of_file(Path(given), variables, outputs)
        elif hasattr(given, "itertuples"):
            table = table_of_frame(given)
        else:
            designs = map(variables.design, given if _are_several(given) else [given])
            return Starts(_distinct(((obeying(design, variables), None) for design in designs), variables, outputs))
        starts = start_tables.starts_in(table, variables, outputs)
        failed = [start for start in starts.values() if start[1] and outputs.has_failed(start[1])]
        sound = [start for start in starts.values() if not (start[1] and outputs.has_failed(start[1]))]
        return Starts(
            items=_distinct(sound, variables, outputs),
            stale=stale,
            failed=() if stale else (*failed,),
            read_otherwise=(*read_otherwise,),
            stored={repr(start): arrays[line] for line, start in starts.items() if line in arrays},
        )


def _are_several(given: Any) -> bool:
    if isinstance(given, Mapping) or not hasattr(given, "__len__") or not len(given):
        return False
    return all(hasattr(item, "__len__") and not isinstance(item, str) for item in given)


def _journal_at(path: Path) -> JournalFile | None:
    try:
        return JournalFile(path) if is_journal(path) else None
    except JournalError:
        warn(f"x0: the head of the journal {path} was edited, so it is read as a table, whatever model made it.")
        return None


def _journals_table(
    journal: JournalFile, outputs: Outputs, model: Mapping[str, Any] | None, then: Readings | None
) -> tuple[Table, list[str]]:
    """With the outputs whose column was read in another way."""
    columns = journal.outputs.names
    then = (journal.settings or {}).get("result", then)
    if model is None or then is None:
        return start_tables.of_journal(journal, columns), []
    matching = match_columns(columns, then, outputs, model.get("result", {}))
    for name, column in matching.moved.items():
        warn(f"x0: {name} is now read as {column} was in {journal.path}, so that column is taken for it.")
    if matching.doubtful:
        warn(
            f"x0: `result` now reads {listed(matching.doubtful)} in another way than it did for {journal.path}. Its "
            "numbers are taken as they are, and are wrong if that is another quantity."
        )
    return start_tables.of_journal(journal, matching.names), matching.doubtful


def _has_changed(stored: Mapping[str, Any], model: Mapping[str, Any]) -> bool:
    """A journal of `minimize` has no digests, and one of format 1 has only the first."""
    if not (stored.get("fingerprint") and model):
        return False
    keys = ("fingerprint",) if stored["format_version"] == 1 else ("fingerprint", "imports")
    return any(stored.get(key) != model.get(key) for key in keys)


def _distinct(given: Iterable[Start], variables: Variables, outputs: Outputs) -> tuple[Start, ...]:
    outcomes: dict[tuple[float, ...], list[list[float]]] = {}
    for design, outcome in given:
        outcomes.setdefault(tuple(variables.nearest(design)), []).extend([outcome] if outcome else [])
    if not outcomes:
        raise InputError("there is no design in it that can be used.")
    if outputs.noisy:
        return tuple(([*design], row) for design, rows in outcomes.items() for row in rows or [None])  # type: ignore[list-item]
    if differing := [design for design, rows in outcomes.items() if len({*map(repr, rows)}) > 1]:
        count, example = counted(len(differing), "design"), variables.describe(differing[0])
        warn(f"x0: there are replicates with different results for {count}, such as {example}. Their mean is used.")
        for key in differing:
            outcomes[key] = [[sum(each) / len(each) for each in zip(*outcomes[key], strict=True)]]
    return tuple(([*design], rows[0] if rows else None) for design, rows in outcomes.items())
