"""The one decision on whether stored work may be resumed: only under the same settings, and with the same model.

It holds for a results folder, for a run's own journal, and for a journal of the same run at another budget.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from cnrga_cli.errors import JournalError, warn
from cnrga_cli.simulator.edits.file_record import WRITTEN
from cnrga_cli.simulator.edits.model_version import (
    CODE_SETTINGS,
    LINE,
    PART,
    SEEN,
    Model,
    code_digests,
    edited_keys,
    of_kind,
    subject_of,
)
from cnrga_cli.storage.journal import Journal, as_recorded, digests_of
from cnrga_cli.storage.journal_file import JournalFile
from cnrga_cli.storage.setting_changes import describe, differences

#: These settings tell the model's version, which is compared by its digests.
_OF_THE_MODEL = (*CODE_SETTINGS, "digests")
#: A journal notes these for whoever reads it.
_JOURNAL_NOTES = ("format_version", "result", "units")


class Version(NamedTuple):
    """What some runs were made with, or are to be made with."""

    settings: Mapping[str, Any]
    #: Of the model's code and data.
    digests: Mapping[str, str]
    #: The texts of the `fingerprint` lines that it has had.
    lines: Collection[str] = ()


class Obstacles(NamedTuple):
    """Stored work may be resumed if both lists are empty."""

    #: A sentence on each setting that has changed.
    changes: list[str]
    #: The keys of the digests that differ, unless a new `fingerprint` line accepts the model as it is.
    edits: list[str]


def obstacles(
    stored: Version, wanted: Version, ignored: Collection[str] = (), edited_files: Callable[[], list[str]] = list
) -> Obstacles:
    """Decide whether stored work may be resumed.

    `edited_files` gives further changed files, and is asked only if that matters.
    """
    passed_over = {*_OF_THE_MODEL, *ignored, *_harmless(stored, wanted)}
    old, new = (
        {key: each for key, each in side.settings.items() if key not in passed_over} for side in (stored, wanted)
    )
    changes = [*map(describe, differences(old, new))]
    if not set(wanted.lines) <= set(stored.lines):
        return Obstacles(changes, [])
    edits = edited_keys(stored.digests, wanted.digests)
    return Obstacles(changes, edits if edits or changes else edited_files())


def _harmless(stored: Version, wanted: Version) -> list[str]:
    """Return the settings that have made no difference to the stored results."""
    # The digests of a function's parts include its `args`, and more exactly.
    harmless = ["args"] if of_kind(PART, stored.digests) else []
    # Runs that would stop at any failure had none.
    if stored.settings.get("on_error") == "stop":
        harmless += ["on_error", "timeout", "exit_codes"]
        if set(wanted.settings.get("fails_on", ())) <= set(stored.settings.get("fails_on", ())):
            harmless.append("fails_on")
    return harmless


def _version(settings: Mapping[str, Any], digests: Mapping[str, str]) -> Version:
    return Version(settings, digests, of_kind(LINE, digests).keys())


def start_or_resume(journal: Journal, settings: Mapping[str, Any], model: Model | None, with_origins: bool) -> None:
    """Start the journal with these settings and this model, or make sure that they are its own. Raises JournalError."""
    wanted = as_recorded(settings)
    line = {LINE + model.line: SEEN} if model and model.line else {}
    today = (model.today(journal.digests) if model else {}) | line
    changes, edits = obstacles(
        _version(journal.settings or wanted, journal.digests), _version(wanted, today), _JOURNAL_NOTES
    )

    # A journal with nothing but failures, as of a model that has been mended since, is kept under another name.
    is_worthless = journal.has_rows and bool(changes or edits) and not journal.tally.successes
    if is_worthless:
        journal.keep_a_copy()
    if is_worthless or not journal.has_rows:
        journal.start(wanted, model.code | model.notes | line if model else {}, with_origins)
    elif changes:
        raise journal.refusal(
            f"was written with other settings: {changes[0]}. Change that back; or use another file, and give this one "
            "as x0 to keep what it has paid for"
        )
    elif model and edits:
        raise journal.refusal(
            f"was written with another version of the model: {subject_of(edits[0])} has changed. Change that back; "
            f"or use another file, and give this one as x0 to start from its best design{model.way_on(journal.digests)}"
        )
    else:
        if journal.settings is None:
            warn(f"The journal {journal.path} has lost its line of settings, so only its points can be checked.")
        journal.note({key: digest for key, digest in today.items() if journal.digests.get(key) != WRITTEN})


def borrow_values(journal: Journal, others: Iterable[Path]) -> None:
    """Take values from the journals of this run at other budgets, wherever the same point comes up."""
    settings = journal.settings or {}
    wanted = Version(settings, code_digests(settings), of_kind(LINE, journal.digests).keys())
    for path in others:
        with suppress(JournalError, OSError):
            other = JournalFile(path)
            stored = _version(other.settings or {}, digests_of(other))
            if other.settings and not any(obstacles(stored, wanted, (*_JOURNAL_NOTES, "max_fes"))):
                journal.keep_as_spare(other.evaluations())
