"""Edits to the user's code and data since a folder's runs were made, and the `fingerprint` line that accepts them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cnrga_cli.errors import InputError
from cnrga_cli.simulator.edits.file_digests import ABSENT, digest_of, file_digest
from cnrga_cli.simulator.edits.file_record import FileRecord
from cnrga_cli.simulator.edits.model_version import (
    CALL,
    CODE,
    FILE,
    PART,
    Digests,
    Model,
    code_digests,
    new_line,
    prefixed,
    subject_of,
)
from cnrga_cli.simulator.fatal_messages import FATAL_MESSAGES
from cnrga_cli.simulator.program import Program
from cnrga_cli.simulator.user_code import UserCode
from cnrga_cli.storage import upgrade
from cnrga_cli.storage.plan import AlgorithmEntry, ProblemEntry


def file_record(results: Path, problem: ProblemEntry, config_folder: Path) -> FileRecord:
    """Open the record of the files that this problem's runs in a results folder have read."""
    return FileRecord(config_folder, results / "files" / f"{problem.stem}.jsonl")


def model_of(settings: Mapping[str, Any], source: UserCode | Program, files: FileRecord, line: str = "") -> Model:
    """Return today's version of a problem's model."""
    parts = prefixed(PART, source.parts) if isinstance(source, UserCode) else {}
    return Model(files, code_digests(settings), {CALL: call_digest(settings)} | parts, line)


def call_digest(settings: Mapping[str, Any]) -> str:
    """Return a digest of which function in the model's file is meant, or of a program's arguments and
    of what fails it.
    """
    if "objective" in settings:
        return digest_of(settings["objective"].rpartition(":")[2].encode())
    steps = settings.get("steps") or [settings.get("command")]
    return digest_of(repr([steps, sorted(settings.get("fails_on", FATAL_MESSAGES))]).encode())


def version_in_folder(problem: ProblemEntry, files: FileRecord) -> Digests:
    """Return the version that a folder's runs on this stored problem count as, with all the edits that
    were accepted.
    """
    return code_digests(problem.settings) | {CALL: call_digest(problem.settings)} | prefixed(FILE, files.states)


def edited_files(problem: ProblemEntry, files: FileRecord) -> list[str]:
    """Return the keys of the data files that have changed since the stored runs, or have appeared."""
    return [FILE + name for name in (*files.edited(), *_new_files(problem, files))]


def refusal_of_edits(
    stored: AlgorithmEntry | ProblemEntry, wanted: AlgorithmEntry | ProblemEntry, edits: list[str], way_out: str
) -> InputError:
    settings = wanted.settings
    steps = settings.get("steps", [settings.get("command", [])])
    code = settings.get("objective") or "; ".join(map(" ".join, steps)) or settings["name"]
    edited = f"the file behind {code}" if CODE in edits else f"{subject_of(edits[0])}, used by {code},"
    line = new_line(code_digests(stored.settings) | dict.fromkeys(stored.accepted, ""))
    action = "change the line to" if wanted.accepted else "add"
    return InputError(
        f"{edited} has changed since. {way_out} If the edit leaves its results as they were, "
        f"{action} `fingerprint: {line}` in its entry."
    )


def _new_files(problem: ProblemEntry, files: FileRecord) -> list[str]:
    """Return the files that a program names, and that were not there for its evaluations."""
    if not (isinstance(problem.objective, Program) and files.is_complete):
        return []
    named = problem.objective.watch().named(unread=files.written)
    return [each.name for each in named if each.name not in files.states and not files.is_listed(each.name)]


def edits_on_disk(problem: ProblemEntry, files: FileRecord) -> list[str]:
    """Return the files of a stored problem's model that are there, but have changed.

    This runs none of the user's code.
    """
    stored = dict(problem.settings.get("imports", {}))
    if "objective" in problem.settings and upgrade.has_code_digest(problem.settings):
        stored[problem.settings["objective"].rpartition(":")[0]] = problem.settings["fingerprint"]
    today = {name: file_digest(files.folder, name) for name in stored} | files.today(files.digests)
    stored |= files.digests
    return [name for name, digest in today.items() if digest not in (ABSENT, stored[name])]
