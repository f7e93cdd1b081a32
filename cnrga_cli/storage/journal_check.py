"""Checking a run file against the run's journal, which counts where the two disagree."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from cnrga_cli.problem.evaluation import Evaluation
from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.storage import upgrade
from cnrga_cli.storage.front_file import StoredFront
from cnrga_cli.storage.journal_file import JournalFile
from cnrga_cli.storage.plan import PlannedRun
from cnrga_cli.storage.run_file import MEASURES, RunResult
from cnrga_cli.tables.numbers import UNGROUPED, read_number

_EVALUATIONS, _BEST, _ERROR, _VIOLATION = map(MEASURES.index, ("evaluations", "best_fitness", "error", "violation"))
#: Spreadsheets keep at least this many digits of a number that they write with an exponent.
_FEWEST_DIGITS = 3


class _Best(NamedTuple):
    """The best evaluation by the journal, up to a checkpoint."""

    found: EvaluatedDesign
    #: As run files write them: the designs that tie for it, each with its other outputs.
    designs: list[tuple[str, str]]


def checked(result: RunResult, run: PlannedRun, journal: JournalFile, front: StoredFront | None) -> RunResult:
    """Return the result as it is, or else with the journal's numbers and a `contradiction`. Raises JournalError."""
    if upgrade.lacks_outcome(run.problem.best_of_x0):
        return result
    as_ended = journal.standing_evaluations()
    if len(as_ended) < result.spent:
        return result
    # cNrBO counts its evaluations as they end, and the others as they start.
    rows = as_ended if run.algorithm.learns else sorted(as_ended, key=lambda row: row.number)
    rows = rows[: result.spent]
    if front and (cause := _front_contradiction(front, run, rows)):
        result = replace(result, contradiction=cause)

    measures = result.measures.copy()
    best_x = dict(result.best_x)
    constraints = dict(result.constraints)
    causes = []
    for line, best in zip(measures, _bests(run, journal, rows, measures[:, _EVALUATIONS]), strict=True):
        evaluations = int(line[_EVALUATIONS])
        if best is None:
            continue
        numbers = _measures_of(best.found, run)
        texts = best_x.get(evaluations), constraints.get(evaluations)
        for place, number in numbers.items():
            if not agree(line[place], number):
                causes.append(f"its {MEASURES[place]} is {line[place].item()!r}, and the journal has {number!r}")
        if not any(all(map(_texts_agree, texts, design)) for design in best.designs):
            causes.append(f"its best design after {evaluations:,} evaluations is not the journal's")
        line[[*numbers]] = [*numbers.values()]
        for column, text in zip((best_x, constraints), best.designs[0], strict=True):
            if evaluations in column:
                column[evaluations] = text
    if not causes:
        return result
    return replace(result, measures=measures, best_x=best_x, constraints=constraints, contradiction=causes[0])


def checked_estimate(result: RunResult, as_written: RunResult) -> RunResult:
    """Check a noisy run as `checked` does, given what the run had made of its journal."""
    if result.max_fes != as_written.max_fes:
        return result
    places = [_BEST, MEASURES.index("standard_error")]
    numbers_agree = all(map(agree, result.measures[-1, places], as_written.measures[-1, places]))
    if numbers_agree and _texts_agree(result.best_x[result.max_fes], as_written.best_x[result.max_fes]):
        return result
    return replace(as_written, contradiction="its estimate is not the one that its journal gave")


def _bests(
    run: PlannedRun, journal: JournalFile, rows: Sequence[Evaluation], checkpoints: np.ndarray
) -> list[_Best | None]:
    """Return the best at each checkpoint. The best that came with `x0` stands before the first row."""
    outputs = run.problem.outputs
    given = run.problem.best_of_x0
    first = [*map(float, given["outcome"])] if "outcome" in given else [math.nan] * len(outputs.names)
    outcomes = outputs.table(np.array([first, *(row.outcome for row in rows)], float))
    merits = outputs.merits(outcomes)
    least = np.fmin.accumulate(merits)

    def texts(place: int) -> tuple[str, str]:
        design = journal.variables.describe(rows[place - 1].design) if place else given["design"]
        return design, outputs.describe_constraints(outcomes[place].tolist())

    bests: list[_Best | None] = []
    for checkpoint in np.minimum(checkpoints, len(rows)).astype(int).tolist():
        # In a rounded journal, any of the rows that tie may have been the best.
        places = np.flatnonzero(merits[: checkpoint + 1] == least[checkpoint]).tolist()
        found = outputs.best_of(np.empty((1, 0)), outcomes[places[:1]]) if places else None
        has_texts = checkpoint == len(rows) or checkpoint in run.budgets
        bests.append(_Best(found, [*map(texts, places if has_texts else places[:1])]) if found else None)
    return bests


def _measures_of(found: EvaluatedDesign, run: PlannedRun) -> dict[int, float]:
    """Return an evaluation's measures, by their places among the MEASURES."""
    numbers = {_BEST: found.value}
    if run.problem.outputs.constraints:
        numbers[_VIOLATION] = found.violation
    if (optimum := run.problem.optimum_value) is not None:
        numbers[_ERROR] = run.problem.sign * found.value - run.problem.sign * optimum
    return numbers


def _front_contradiction(front: StoredFront, run: PlannedRun, rows: Sequence[Evaluation]) -> str:
    by_number = {row.number: [*row.outcome, *row.design] for row in rows}
    members = front.members
    for number, design, outcome in zip(members.numbers.tolist(), members.designs, members.outcomes, strict=True):
        if not number and run.problem.best_of_x0.get("stale"):
            return "its front has results of an older version of the model"
        if number in by_number and not all(map(agree, [*outcome, *design], by_number[number])):
            return f"its front has other numbers for evaluation {number:,} than the journal"
    return ""


def agree(first: float, second: float) -> bool:
    """Return whether either could be the other, as a spreadsheet has rounded it."""
    first, second = float(first), float(second)
    if not (math.isfinite(first) and math.isfinite(second)):
        return repr(first) == repr(second)
    slack = max(_half_of_last_digit(first), _half_of_last_digit(second))
    return abs(first - second) <= 1.001 * slack + 1e-14 * abs(first)


def _half_of_last_digit(number: float) -> float:
    """Return half of a number's last digit.

    A whole number counts as rounded to one decimal, or to its last digit that is not 0.
    """
    decimal = Decimal(repr(number)).normalize()
    last_place = int(decimal.as_tuple().exponent)
    if last_place >= 0:
        last_place = max(-1, min(last_place, decimal.adjusted() + 1 - _FEWEST_DIGITS))
    return 0.5 * 10.0**last_place


def _texts_agree(stored: str | None, journals: str) -> bool:
    """Compare two texts, ignoring letter case, quotes and characters that an encoding may have changed."""
    if stored is None or stored == journals:
        return True
    numbers = [[read_number(each.replace(",", ".")) for each in UNGROUPED.findall(text)] for text in (stored, journals)]
    words = [re.sub(r"[^a-z]", "", UNGROUPED.sub("", text).lower()) for text in (stored, journals)]
    return words[0] == words[1] and len(numbers[0]) == len(numbers[1]) and all(map(agree, *numbers))
