"""Stored runs whose templates got longer numbers than a plain placeholder now writes."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from cnrga_cli.design.journal_file import JournalFile
from cnrga_cli.errors import JournalError
from cnrga_cli.evaluation.templates import LONGEST_NUMBER, is_too_long
from cnrga_cli.experiment.plan import Run
from cnrga_cli.experiment.store import Store
from cnrga_cli.problems.program import Program

#: The releases that wrote all of a number's digits.
_EARLIER_RELEASES = tuple(f"1.{minor}." for minor in range(7))


def warnings_on(runs: list[Run], store: Store, environments: list[dict[str, Any]]) -> Iterator[str]:
    """One for each problem that is affected, or that has no journal to show otherwise."""
    if not any(str(used["versions"].get("cnrga")).startswith(_EARLIER_RELEASES) for used in environments):
        return
    affected = {run.problem.name for run in runs if store.has_data(run) and _may_have_written_longer(run, store)}
    for name in sorted(affected):
        yield (
            f"{name}: an earlier release made some of these runs, and wrote numbers of more than {LONGEST_NUMBER} "
            "characters into the templates. They are kept. If your program reads only so many, as CalculiX does, their "
            "results may be wrong: then run again in a new folder, with --out."
        )


def _may_have_written_longer(run: Run, store: Store) -> bool:
    program = run.problem.objective
    if not isinstance(program, Program):
        return False
    command = program.command
    items = command.variables.items
    places = [place for place, variable in enumerate(items) if command.has_plain_placeholder(variable.name)]
    with suppress(JournalError, OSError):
        if evaluations := JournalFile(store.journal_path(run), command.variables, command.outputs).evaluations():
            return any(is_too_long(items[place], each.design[place]) for each in evaluations for place in places)
    return any(not items[place].grid for place in places)
