"""Which files a model's results rest on, and the judgement on each change to one.

A *watch* looks at the files after each evaluation, and gives its *news*: by name, a digest or one of the words below.
The record says what the stored results have seen. In a results folder it is a file of JSON lines that only ever grows,
and all the runs on a problem share it.
"""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cnrga_cli.simulator.edits.file_digests import ABSENT, file_digest
from cnrga_cli.simulator.edits.written_list import WrittenList

#: The evaluations write this file themselves, so it is not watched.
WRITTEN = "written"
#: It appeared or vanished during an evaluation. It is WRITTEN, unless results rest on it already.
APPEARED = "appeared"
#: No result is known to rest on it.
UNSURE = "unsure"
#: It changed during the first evaluation alone, so nobody knows which version that one has read.
EDITED = "edited"
#: Before a digest: the file has not changed, but no evaluation has succeeded yet that could have changed it.
UNTRIED = "untried:"
#: Before its earlier digest: it changed during a watch's first evaluation. The next shows if it is WRITTEN or EDITED.
CHANGED = "changed:"


def is_watched(state: str | None) -> bool:
    """Return whether results rest on a file in this state."""
    return state not in (None, WRITTEN, UNSURE) and not str(state).startswith(CHANGED)


class Verdict(NamedTuple):
    #: What now holds for each file of the news: its digest, WRITTEN, UNSURE or EDITED.
    states: dict[str, str]
    #: The files that someone else has changed.
    edited: list[str]


class FileRecord:
    def __init__(self, folder: Path, path: Path | None = None, keeps_list: bool = True) -> None:
        """Open the record, whose names count from the `folder`. Without a `path`, it is only held in memory."""
        self.folder = folder
        self._path = path
        self._keeps_list = keeps_list
        self.states: dict[str, str] = {}
        #: Whether every file that an evaluation has left is on record. It is not after one was cut off.
        self.is_complete = False
        self._bytes_read = 0
        self._list = WrittenList(folder)
        self._catch_up()

    @property
    def written(self) -> set[str]:
        return {name for name, state in self.states.items() if state == WRITTEN}

    @property
    def digests(self) -> dict[str, str]:
        """The digests of the files that results rest on."""
        return {name: state for name, state in self.states.items() if is_watched(state)}

    @property
    def has_seen_a_success(self) -> bool:
        """Whether some evaluation has shown what it leaves behind."""
        return any(state != UNSURE and not state.startswith(CHANGED) for state in self.states.values())

    def today(self, names: Iterable[str]) -> dict[str, str]:
        """Return the digests that these files have now.

        A file of the model's own is left out, also a cache that is gone.
        """
        unwatched = self.written | self._list.stated
        digests = {name: file_digest(self.folder, name) for name in names if name not in unwatched}
        return {name: digest for name, digest in digests.items() if digest != ABSENT or not self.is_listed(name)}

    def edited(self) -> list[str]:
        """Return the files that are no longer those that the results rest on."""
        return [name for name, digest in self.today(self.digests).items() if digest != self.states[name]]

    def learn(self, states: Mapping[str, str]) -> None:
        """Take over what a journal knows of files that are not on record."""
        self._add({name: state for name, state in states.items() if name not in self.states})

    def accept(self) -> None:
        """Take the files as they are now."""
        self._add(self.today(self.digests))

    def clear(self) -> None:
        self.states = {}
        self.is_complete = False
        self._bytes_read = 0
        if self._path:
            self._path.unlink(missing_ok=True)

    def set_complete(self, is_complete: bool) -> None:
        self._append({"complete": is_complete})
        self.is_complete = is_complete

    def take(self, news: Mapping[str, str]) -> Verdict:
        """Judge a watch's news, and record what follows from them."""
        self._catch_up()
        states = {name: self._judge(name, seen) for name, seen in news.items()}
        edited = [name for name, state in states.items() if state in (None, EDITED)]
        settled = {name: state for name, state in states.items() if state}
        self._add({name: UNSURE if state.startswith(UNTRIED) else state for name, state in settled.items()})
        if self._keeps_list:
            self._list.add(name for name, state in settled.items() if state == WRITTEN)
        plain = (UNSURE if state.startswith(CHANGED) else state.removeprefix(UNTRIED) for state in settled.values())
        return Verdict(dict(zip(settled, plain, strict=True)), edited)

    def _judge(self, name: str, seen: str) -> str | None:
        """Return the file's new state, or None if it is no longer what results rest on."""
        stored = self.states.get(name, UNSURE)
        if WRITTEN in (stored, seen) or name in self._list.stated:
            return WRITTEN
        has_changed = seen == APPEARED or seen.startswith(CHANGED)
        if is_watched(stored):
            digest = file_digest(self.folder, name) if has_changed else seen.removeprefix(UNTRIED)
            return stored if digest == stored else WRITTEN if self.is_listed(name) else None
        if seen == APPEARED or (has_changed and self.is_listed(name)):
            return WRITTEN
        if stored == UNSURE:
            return seen
        if has_changed or seen.startswith(UNTRIED):
            return stored
        was_only_touched = stored == CHANGED + seen
        return seen if was_only_touched else WRITTEN if self.is_listed(name) else EDITED

    def _add(self, states: Mapping[str, str]) -> None:
        changed = {name: state for name, state in states.items() if self.states.get(name) != state}
        if changed:
            self._append({"files": changed})
            self.states |= changed

    def _append(self, entry: Mapping[str, object]) -> None:
        """Append an entry. A line break comes first as well, so that a line that a kill has torn spoils no other."""
        if self._path:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                file.write(b"\n" + json.dumps(entry).encode() + b"\n")

    def _catch_up(self) -> None:
        """Read what this and other runs have added."""
        if not (self._path and self._path.is_file()):
            return
        with self._path.open("rb") as file:
            file.seek(self._bytes_read)
            whole_lines = [line for line in file if line.endswith(b"\n")]
        self._bytes_read += sum(map(len, whole_lines))
        for line in whole_lines:
            with suppress(ValueError, AttributeError):
                entry = json.loads(line)
                self.states |= {name: str(state) for name, state in entry.get("files", {}).items()}
                self.is_complete = entry.get("complete", self.is_complete)

    def is_listed(self, name: str) -> bool:
        """Return whether the user, or any evaluation in this folder, has shown the file to be one that
        a model writes.
        """
        self._list.read()
        return name in self._list.stated or name in self._list.seen
