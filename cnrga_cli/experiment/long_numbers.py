"""Stored runs whose templates got longer numbers than a plain placeholder now writes."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from cnrga_cli.errors import JournalError
from cnrga_cli.simulator.program import Program
from cnrga_cli.simulator.templates import LONGEST_NUMBER, is_too_long
from cnrga_cli.storage import upgrade
from cnrga_cli.storage.journal_file import JournalFile
from cnrga_cli.storage.plan import PlannedRun
from cnrga_cli.storage.results_folder import ResultsFolder


def warnings_on(runs: list[PlannedRun], store: ResultsFolder, environments: list[dict[str, Any]]) -> Iterator[str]:
    """Yield a warning for each problem that is affected, or that has no journal to show otherwise."""
    if not upgrade.may_have_long_numbers(environments):
        return
    affected = {run.problem.name for run in runs if store.has_data(run) and _may_have_written_longer(run, store)}
    for name in sorted(affected):
        yield (
            f"{name}: an earlier release made some of these runs, and wrote numbers of more than {LONGEST_NUMBER} "
            "characters into the templates. They are kept. If your program reads only so many, as CalculiX does, their "
            "results may be wrong: then run again in a new folder, with --out."
        )


def _may_have_written_longer(run: PlannedRun, store: ResultsFolder) -> bool:
    program = run.problem.objective
    if not isinstance(program, Program):
        return False
    command = program.command
    items = command.variables.items
    places = [place for place, variable in enumerate(items) if command.has_plain_placeholder(variable.name)]
    with suppress(JournalError, OSError):
        if evaluations := JournalFile(store.journal_path(run), run.problem.definition).evaluations():
            return any(is_too_long(items[place], each.design[place]) for each in evaluations for place in places)
    return any(not items[place].grid for place in places)
