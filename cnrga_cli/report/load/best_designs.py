"""The best design of each run on one of the user's problems, as data."""

import math
import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.problem.variable import Variable
from cnrga_cli.problem.variables import Variables
from cnrga_cli.report.load.study import Study
from cnrga_cli.storage.plan import PlannedRun, ProblemEntry


@dataclass(frozen=True)
class Design:
    """The best design of a run."""

    run: PlannedRun
    #: If its run file was edited beyond reading, it has no numbers, and only the objective in its outcome.
    found: EvaluatedDesign
    spent: int
    #: The run's status; empty if it has not finished.
    ending: str

    @property
    def digits(self) -> int:
        """The digits of the objective that are worth showing."""
        value = abs(self.found.value)
        if not (self.found.standard_error > 0 and 0 < value < math.inf):
            return 6
        digits = np.floor(np.log10(value)) - np.floor(np.log10(self.found.standard_error)) + 2
        return int(np.clip(digits, 1, 15))


def split(text: str) -> list[str]:
    with suppress(ValueError):
        return shlex.split(text)
    return text.split()


def best_designs(study: Study, problem: ProblemEntry, variables: Variables) -> Iterator[Design]:
    """Yield the best designs of unfinished runs, from their journals, and then those in run files."""
    unfinished = [each for each in study.unfinished if each.run.problem.key == problem.key]
    for each in unfinished:
        if each.best:
            yield Design(each.run, each.best, each.evaluations, ending="")

    going_on = [each.run for each in unfinished if each.best]
    runs = {
        (record.run.algorithm.label, record.run.seed, budget): record.run
        for record in study.records
        if record.run.problem.key == problem.key
        for budget in record.run.budgets
    }
    frame = study.frame
    is_own = (frame["function"] == problem.name) & (frame["dimension"] == problem.dimension)
    for row in frame[is_own & frame["at_budget"] & (frame["evaluations"] == frame["max_fes"])].itertuples():
        if (run := runs[row.algorithm, row.seed, row.max_fes]) not in going_on:
            found = EvaluatedDesign(
                numbers=_read_numbers(row.best_x, variables),
                outcome=_read_outcome(row.best_fitness, row.constraints, problem),
                merit=float(problem.outputs.merits_of(row.best_fitness, row.violation)),
                violation=row.violation,
                standard_error=row.standard_error,
            )
            yield Design(run, found, row.spent, ending=row.ending if row.max_fes == run.max_fes else "")


def _read_numbers(text: str, variables: Variables) -> list[float]:
    """Read a design as `Variables.describe` has stored it."""
    if variables.conditions:
        given = dict(word.partition("=")[::2] for word in split(text))
        items = variables.items
        with suppress(ValueError, KeyError):
            return variables.conditions.read(lambda place: _read_number(given[items[place].name], items[place]))
        return []
    words = [word.partition("=")[2] if variables.named else word for word in split(text)]
    with suppress(ValueError):
        return [_read_number(word, variable) for word, variable in zip(words, variables.items, strict=True)]
    return []


def _read_number(word: str, variable: Variable) -> float:
    return variable.choose(word) if variable.choices else float(word)


def _read_outcome(value: float, text: str, problem: ProblemEntry) -> tuple[float, ...]:
    """Read an outcome as `Outputs.describe_constraints` has stored it."""
    outputs = problem.outputs
    with suppress(ValueError):
        numbers = [float(word.partition("=")[2]) for word in split(text)]
        by_name = dict(zip(outputs.described, numbers, strict=True))
        return value, *(by_name[name] for name in outputs.names[1:])
    return (value,)
