"""One run's CSV: writing it exactly, and reading it back even after a spreadsheet has had it."""

import csv
import io
import math
import re
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.errors import InputError, brief
from cnrga_cli.escapes import spreadsheet_text
from cnrga_cli.problem.hitting_times import Hit, hits_of
from cnrga_cli.storage.plan import PlannedRun, ProblemEntry
from cnrga_cli.tables.delimited import read_delimited
from cnrga_cli.tables.header import HeaderTest
from cnrga_cli.tables.numbers import NumberReader

_ALWAYS = (
    *("evaluations", "best_fitness", "error"),
    *("mutations", "effective_mutations", "prune_lists", "mean_list_length", "leaves", "failed_evaluations"),
    *("optimizer_seconds", "objective_seconds"),
)
MEASURES = (*_ALWAYS, "standard_error", "violation")
#: The columns that a file has only if its problem has this setting.
_OPTIONAL = {"violation": "constraints", "constraints": "constraints", "standard_error": "noisy"}
_NUMBERS = ("dimension", "seed", "max_fes", *MEASURES)
_FINITE = np.array([name not in ("best_fitness", "error", *_OPTIONAL) for name in _NUMBERS])
#: `status` is set in the last row alone, and is the last column, so that a file cut anywhere is seen to be.
COLUMNS = ("algorithm", "function", *_NUMBERS[:6], "best_x", *_NUMBERS[6:-2], "status")
#: In budget rows, the run's hits so far as `evaluation=error`. A file may lack this column.
HITS = "target_hits"
#: With several objectives: the designs on the front, and how many have been thinned out of it.
FRONT_COLUMNS = ("front_size", "front_dropped")
#: With `diagnostics`. A cell is empty where the measure does not apply.
DIAGNOSTICS = ("repeats", "diversity", "mean_depth", "mutation_step")
#: With `diagnostics`, in the last row: the width of the mutation intervals, for each tenth of the run.
WIDTHS = "interval_widths"
#: With a mutation of the user's: the revisits that the built-in one took over.
FALLBACKS = "mutation_fallbacks"
#: The numbers that only some runs have at each checkpoint.
EXTRAS = (FALLBACKS, *DIAGNOSTICS)
DONE = "done"
CONVERGED = "converged"
#: In the last row of a run that has converged, the patience that it had.
PATIENCE = "patience"
#: The statuses of runs that ended before their budget.
EARLY = ("exhausted", "target", "stopped", CONVERGED)
_HEADER = HeaderTest(["best_fitness"])


class DamagedRunError(Exception):
    """The file is not the whole result of its run."""


@dataclass(frozen=True, slots=True)
class RunResult:
    #: One row a checkpoint, with the columns of MEASURES.
    measures: Floats
    #: The best point at each budget, as text.
    best_x: dict[int, str]
    #: The budget that the run was made for.
    max_fes: int
    #: The evaluations that it made, and why it ended.
    spent: int
    status: str = DONE
    #: The constraints at each `best_x`, as text.
    constraints: dict[int, str] = field(default_factory=dict)
    #: None if the run did not record them.
    hits: tuple[Hit, ...] | None = None
    #: The FRONT_COLUMNS of its last row.
    front_size: int = 0
    front_dropped: int = 0
    #: 0 unless it has converged.
    patience: int = 0
    #: How its file contradicts the run's journal, if it does. It then has the journal's numbers.
    contradiction: str = ""
    #: Those of the EXTRAS that it has, each with a number or NaN for each row of `measures`.
    extras: dict[str, Floats] = field(default_factory=dict)
    widths: tuple[float, ...] | None = None

    @property
    def has_diagnostics(self) -> bool:
        return DIAGNOSTICS[0] in self.extras

    def serves(self, run: PlannedRun) -> bool:
        """Return whether the run would not get further with its present budget and patience."""
        is_more_patient = self.status == CONVERGED and (run.problem.patience or math.inf) > self.patience
        return self.max_fes == run.max_fes and not is_more_patient


def columns_for(settings: Container[str]) -> tuple[str, ...]:
    return *COLUMNS[:-1], *(column for column, key in _OPTIONAL.items() if key in settings), "status"


def records_hits(problem: ProblemEntry) -> bool:
    """Return whether runs on the problem record hits. On a noisy one, a hit would only mark a lucky draw."""
    return problem.has_optimum and "noisy" not in problem.settings


def format_run(run: PlannedRun, rows: Sequence[dict[str, Any]], status: str) -> str:
    columns = [*columns_for(run.problem.settings)]
    if records_hits(run.problem):
        columns.insert(-1, HITS)
    if run.problem.outputs.has_front:
        columns[-1:-1] = FRONT_COLUMNS
    columns[-1:-1] = [name for name in (*EXTRAS, WIDTHS) if name in rows[-1]]
    ending: dict[str, Any] = {"status": status}
    if status == CONVERGED:
        columns.insert(-1, PATIENCE)
        ending[PATIENCE] = run.problem.patience
    out = io.StringIO()
    writer = csv.DictWriter(out, columns, lineterminator="\n")
    writer.writeheader()
    names = {"algorithm": spreadsheet_text(run.algorithm.label), "function": spreadsheet_text(run.problem.name)}
    fixed = names | {"dimension": run.problem.dimension, "seed": run.seed, "max_fes": run.max_fes}
    writer.writerows(fixed | row for row in rows[:-1])
    writer.writerow(fixed | rows[-1] | ending)
    return out.getvalue()


def format_hits(hits: Sequence[Hit]) -> str:
    return " ".join(f"{hit.evaluation}={hit.error!r}" for hit in hits)


def format_widths(widths: Iterable[float]) -> str:
    return " ".join(f"{width:.4g}" for width in widths)


def parse_run(data: bytes, run: PlannedRun) -> RunResult:
    """Read a run file. Raises DamagedRunError, with the cause."""
    of_front = FRONT_COLUMNS if run.problem.outputs.has_front else ()
    columns = _read_columns(data, (*columns_for(run.problem.settings), *of_front))
    for name in ("violation", "standard_error"):
        columns.setdefault(name, ["0"] * len(columns["status"]))
    numbers = _read_numbers(columns)
    order = numbers[:, _NUMBERS.index("evaluations")].argsort(kind="stable")
    numbers = numbers[order]
    measures = numbers[:, len(_NUMBERS) - len(MEASURES) :]
    status = columns["status"][order[-1]].strip().lower()
    if status not in (DONE, *EARLY):
        raise DamagedRunError(f"it is cut short or edited: its last row's status is {brief(status)}, not {DONE!r}")
    _check_identity(columns, numbers, run)

    max_fes, evaluations = int(numbers[0, 2]), measures[:, 0].tolist()
    known = measures[~np.isnan(measures[:, 1])]
    merits = run.problem.outputs.merits_of(known[:, 1], np.maximum(known[:, -1], 0))
    worse = (merits[1:] > merits[:-1]) & (not run.problem.outputs.noisy)  # An estimate can worsen.
    if len(set(evaluations)) < len(evaluations) or worse.any() or np.isnan(measures[-1, 1]):
        raise DamagedRunError("its rows contradict each other")
    points = dict(zip(evaluations, order, strict=True))
    budgets = [budget for budget in run.budgets if budget <= max_fes]
    if status in EARLY:
        # The later budgets end as the run did.
        later = [mark for mark in run.checkpoints if evaluations[-1] < mark <= max_fes]
        points |= dict.fromkeys(later, points[evaluations[-1]])
        measures = np.vstack([measures, *([mark, *measures[-1, 1:]] for mark in later)])
    if missing := [budget for budget in budgets if budget not in points]:
        raise DamagedRunError(f"the row for {missing[0]:,} evaluations is missing")
    best_x, constraints = (
        {budget: columns[name][points[budget]] for budget in budgets if name in columns}
        for name in ("best_x", "constraints")
    )
    spent = int(evaluations[-1])
    hits = _read_hits(columns[HITS][order[-1]], spent) if HITS in columns else None
    size, dropped = [_read_count(name, columns[name][order[-1]]) for name in of_front] or (0, 0)
    result = RunResult(measures, best_x, max_fes, spent, status, constraints, hits, size, dropped)
    result = _with_extras(result, columns, order)
    if status == CONVERGED and PATIENCE in columns:
        return replace(result, patience=_read_count(PATIENCE, columns[PATIENCE][order[-1]]))
    return result


def _with_extras(result: RunResult, columns: dict[str, Sequence[str]], order: Integers) -> RunResult:
    """Add the EXTRAS and the WIDTHS, if the file has any. `order` lists its rows by their evaluations."""
    if not any(name in columns for name in EXTRAS):
        return result
    reader = NumberReader.for_own_file(lambda: [*columns["objective_seconds"], *columns["optimizer_seconds"]])
    # A run that ended early has its last row again for the later checkpoints.
    rows = [*order, *[order[-1]] * (len(result.measures) - len(order))]
    extras = {
        name: np.array([_number(reader, name, columns[name][row].strip() or "nan") for row in rows])
        for name in EXTRAS
        if name in columns
    }
    cell = columns[WIDTHS][order[-1]] if WIDTHS in columns else ""
    try:
        return replace(result, extras=extras, widths=tuple(map(float, cell.split())) or None)
    except ValueError:
        raise DamagedRunError(f"{WIDTHS} is {brief(cell)}, which is no list of numbers") from None


def _read_count(name: str, cell: str) -> int:
    try:
        return int(NumberReader(list, if_undecided=".").read(cell.strip()))
    except (ValueError, OverflowError):
        raise DamagedRunError(f"{name} is {brief(cell)}, which is no count") from None


def _read_hits(cell: str, spent: int) -> tuple[Hit, ...]:
    try:
        pairs = [pair.split("=") for pair in cell.split()]
        hits = tuple(Hit(int(evaluation), float(error)) for evaluation, error in pairs)
    except ValueError:
        raise DamagedRunError(f"{HITS} is {brief(cell)}, which is no list of evaluation=error") from None
    evaluations = [hit.evaluation for hit in hits]
    in_order = [0, *evaluations, spent]
    if in_order != sorted(in_order) or hits != hits_of(evaluations, np.array([hit.error for hit in hits])):
        raise DamagedRunError(f"its {HITS} contradict each other")
    return hits


def _read_columns(data: bytes, wanted: tuple[str, ...]) -> dict[str, Sequence[str]]:
    try:
        table = read_delimited("it", data, _HEADER, is_limited=False)
        rows = [cells for _, cells in table.lines]
    except (InputError, csv.Error):
        raise DamagedRunError("it is not CSV") from None
    if not _HEADER.passes(table.header):
        raise DamagedRunError("it has no header" if data.strip() else "it is empty")
    names = [name.lower().replace(" ", "_") for name in table.header]
    if missing := [name for name in wanted if name not in names]:
        raise DamagedRunError(f"the column {missing[0]} is missing")
    # Empty rows, and totals that someone has added, name no function.
    place = names.index("function")
    if not (rows := [row for row in rows if len(row) > place and row[place].strip()]):
        raise DamagedRunError("it is cut short")
    # Spreadsheets may drop a row's empty last cells.
    rows[0] += [""] * (len(names) - len(rows[0]))
    return dict(zip(names, zip_longest(*rows, fillvalue=""), strict=False))


def _read_numbers(columns: dict[str, Sequence[str]]) -> Floats:
    """Read one row for each checkpoint, with the columns of _NUMBERS."""
    columns["error"] = [cell.strip() or "nan" for cell in columns["error"]]
    # The times always have a fraction, so they show the decimal mark.
    times, numbers = columns["objective_seconds"], None
    if "," not in times[0]:
        # The quick way, for a file as it was written.
        with suppress(ValueError):
            numbers = np.array([columns[name] for name in _NUMBERS], dtype=np.float64).T
    if numbers is None:
        if not any(columns["status"]):
            raise DamagedRunError("it is cut short")
        reader = NumberReader.for_own_file(lambda: [*times, *columns["optimizer_seconds"]])
        numbers = np.array([[_number(reader, name, cell) for cell in columns[name]] for name in _NUMBERS]).T
    if not np.isfinite(numbers[:, _FINITE]).all():
        raise DamagedRunError("a count is not a number")
    return numbers


def _number(reader: NumberReader, name: str, cell: str) -> float:
    try:
        return reader.read(cell.strip())
    except ValueError:
        raise DamagedRunError(f"{name} is {brief(cell)}, which is no number") from None


def _check_identity(columns: dict[str, Sequence[str]], numbers: Floats, run: PlannedRun) -> None:
    for name, wanted in (("algorithm", run.algorithm.label), ("function", run.problem.name)):
        for found in set(columns[name]):
            if _skeleton(found) != _skeleton(wanted):
                raise DamagedRunError(f"it holds {name} {brief(found)}, not {brief(wanted)}")
    made_for = numbers[0, 2] if numbers[0, 2] in run.budgets else run.max_fes
    for column, expected in enumerate((run.problem.dimension, run.seed, made_for)):
        if (numbers[:, column] != expected).any():
            raise DamagedRunError(f"its {_NUMBERS[column]} is not {expected:.0f}")


def _skeleton(name: str) -> str:
    """Return what is left of a name whichever way a spreadsheet has encoded or quoted it."""
    return re.sub(r"[^a-z0-9]", "", name.lower())
