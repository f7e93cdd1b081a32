"""Which version of a model made a journal's results, and whether that is today's.

A version is a set of digests by *key*. Two versions differ if a key that both have has two digests. So a journal from
before some kind of key was recorded still resumes, and a part joins or leaves a model only through an edit to another.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from cnrga_cli.errors import StaleCodeError
from cnrga_cli.simulator.edits import written_list
from cnrga_cli.simulator.edits.file_digests import digest_of, is_pattern
from cnrga_cli.simulator.edits.file_record import WRITTEN, FileRecord, is_watched

Digests: TypeAlias = dict[str, str]

#: The keys of the file that a config names as the model, and of how the config calls it.
CODE = "code"
CALL = "call"
#: The starts of the keys of imported or copied files, of data files, and of the parts of a Python function.
IMPORT = "import "
FILE = "file "
PART = "part "
#: The start of the key that says that this `fingerprint` has been seen. Its digest is SEEN.
LINE = "fingerprint "
SEEN = "seen"


#: The setting with the digests of an algorithm's own pruning rule and mutation.
RULE_FILES = "rule_files"
#: The settings that tell the version of the user's code.
CODE_SETTINGS = ("fingerprint", "imports", RULE_FILES)


def code_digests(settings: Mapping[str, Any]) -> Digests:
    """Return the digests of the code, from the settings of a manifest or a journal."""
    code = {CODE: settings["fingerprint"]} if settings.get("fingerprint") else {}
    return code | prefixed(IMPORT, (settings.get("imports") or {}) | settings.get(RULE_FILES, {}))


def prefixed(start: str, digests: Mapping[str, str]) -> Digests:
    return {start + name: digest for name, digest in digests.items()}


def of_kind(start: str, digests: Mapping[str, str]) -> Digests:
    """Return the digests whose keys have this start, and remove it from them."""
    return {key.removeprefix(start): digest for key, digest in digests.items() if key.startswith(start)}


def edited_keys(stored: Mapping[str, str], today: Mapping[str, str]) -> list[str]:
    return [key for key, digest in today.items() if is_watched(stored.get(key)) and stored[key] != digest]


def new_line(stored: Mapping[str, str]) -> str:
    """Return a `fingerprint` that this version has not seen yet."""
    return digest_of(repr(sorted(stored.items())).encode())[:8]


def subject_of(key: str) -> str:
    """Return what a message calls the thing with this key."""
    if key in (CODE, CALL):
        return f"the model's {key}"
    name = key.partition(" ")[2]
    return f"the list of the files {name}" if key.startswith(FILE) and is_pattern(name) else name


@dataclass
class Model:
    """Today's version of a model, as one run sees it."""

    files: FileRecord
    #: What a journal must agree on, beside the files.
    code: Digests
    #: What a journal only notes, for when it is given as `x0`.
    notes: Digests = field(default_factory=dict)
    #: The user's `fingerprint`. A journal that has not seen it yet accepts the model as it is.
    line: str = ""
    #: Ends the refusal of an edit with how to accept it, given the stored version.
    way_on: Callable[[Digests], str] = lambda _: ""
    #: Gives `code` afresh, without these keys, if evaluations in this process can change it.
    examine: Callable[[Collection[str]], Digests] | None = None

    def today(self, stored: Mapping[str, str]) -> Digests:
        """Return today's digests, with one for each file that the `stored` version has."""
        names = [name for name, state in of_kind(FILE, stored).items() if is_watched(state)]
        return self.code | prefixed(FILE, self.files.today(names))

    def difference_from(self, stored: Mapping[str, str]) -> str:
        """Say what tells another journal's model from this one, or return "" if they are the same or it
        has no digests.
        """
        today = self.today(stored) | self.notes
        if CODE in stored and CODE in today:
            # Those of a function's parts depend on the version of Python, and add nothing to those of its files.
            today = {key: digest for key, digest in today.items() if not key.startswith(PART)}
        elif (CODE in stored or of_kind(PART, stored)) and not of_kind(PART, stored).keys() & of_kind(PART, today):
            return "it was called in another way"
        edited = edited_keys(stored, today)
        return f"{subject_of(edited[0])} has changed" if edited else ""

    def take(self, news: Mapping[str, str]) -> tuple[Digests, StaleCodeError | None]:
        """Judge a watch's news. Returns what a journal is to note, and an error if the evaluation is no result."""
        states, edited = self.files.take(news)
        if not edited:
            return prefixed(FILE, states), None
        error = StaleCodeError(
            f"{subject_of(FILE + edited[0])} has changed while the run was under way, so this evaluation does not "
            f"count. If the model writes it, add its name as a line to {self.files.folder / written_list.NAME}. "
            "Then run again, which resumes or says what to do about the edit."
        )
        return prefixed(FILE, states), error

    def parts_written(self, stored: Mapping[str, str]) -> Digests:
        """Return the parts of the code that the evaluations have changed, such as a list of calls."""
        if not self.examine:
            return {}
        now = self.examine([key for key, state in stored.items() if state == WRITTEN])
        return dict.fromkeys(edited_keys(self.code, now), WRITTEN)
