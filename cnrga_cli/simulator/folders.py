"""The folders of a run's evaluations. Those of the best one, or of the front, and of the last few failures are kept.

Each attempt at an evaluation works in a folder whose path is never used again. So a job that outlives its runner, as
one in a batch queue does, can never write into the folder of another design.
"""

import hashlib
import secrets
import shutil
import stat
from contextlib import suppress
from functools import cached_property
from pathlib import Path

_FAILURES_KEPT = 3
BEST = "best"
#: In the folder of an evaluation with several steps, it names the last one that was started.
STEP_FILE = "cnrga-step.txt"
#: Of a larger front, the most crowded designs lose their folders.
MOST_ON_FRONT = 100


class Folders:
    def __init__(self, root: Path, prefix: str = "running") -> None:
        self._root = root
        self._prefix = prefix
        #: By an evaluation's number, the folder of its attempt that is under way.
        self._attempts: dict[int, Path] = {}

    @cached_property
    def of_cases(self) -> "Folders":
        """The folders that single cases work in. Once one has ended, it moves into its evaluation's."""
        return Folders(self._root, "running-case")

    def new_attempt(self, number: int) -> Path:
        """Return a path for the evaluation to work in. What earlier attempts at it have left is removed."""
        for earlier in self._left_by(number):
            remove(earlier)
        self._attempts[number] = self._root / f"{self._prefix}-{number}-{secrets.token_hex(6)}"
        return self._attempts[number]

    def take(self, number: int) -> Path:
        """Return the folder of the attempt that has just ended. It is then the caller's to move or remove."""
        return self._attempts.pop(number)

    def step_under_way(self, number: int) -> str:
        """Name the step that an evaluation is at, or return "" if it has no steps."""
        with suppress(OSError):
            return (self._attempts[number] / STEP_FILE).read_text(encoding="utf-8", errors="replace")
        return ""

    def _left_by(self, number: int) -> list[Path]:
        return [*self._root.glob(f"{self._prefix}-{number}-*")]

    def discard(self, number: int) -> None:
        remove(self.take(number))

    def keep_as_best(self, number: int, design: str) -> None:
        """Keep this evaluation's folder as `best`. `design` is as run files write it."""
        self._replace_best(self.take(number), design)

    def recover_best(self, number: int, design: str) -> None:
        """Keep the folder of an evaluation on record as `best`.

        A run that ended right after journalling it has not done so.
        """
        if best_design(self._root) != design and len(left := self._left_by(number)) == 1:
            self._replace_best(left[0], design)

    def _replace_best(self, folder: Path, design: str) -> None:
        note = _note_on_best(self._root)
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_text("", encoding="utf-8")  # Until the end of this, `best` is no design's.
        remove(self._root / BEST)
        with suppress(FileNotFoundError):
            folder.rename(self._root / BEST)
        note.write_text(design, encoding="utf-8")

    def drop_best(self) -> None:
        remove(self._root / BEST)

    def keep_on_front(self, number: int, design: str) -> None:
        kept = front_folder(self._root, design)
        remove(kept)
        with suppress(FileNotFoundError):
            self.take(number).rename(kept)

    def recover_on_front(self, number: int, design: str) -> None:
        """Keep the folder of an evaluation on record with the front's, as `recover_best` does for the best."""
        kept = front_folder(self._root, design)
        if not kept.exists() and len(left := self._left_by(number)) == 1:
            left[0].rename(kept)

    def drop_from_front(self, design: str) -> None:
        remove(front_folder(self._root, design))

    def keep_as_failure(self, number: int) -> None:
        kept = self._root / f"failed-{number}"
        remove(kept)
        with suppress(FileNotFoundError):
            self.take(number).rename(kept)
        numbered = [path for path in self._root.glob("failed-*") if path.name[7:].isdigit()]
        for old in sorted(numbered, key=lambda path: (path.stat().st_mtime, int(path.name[7:])))[:-_FAILURES_KEPT]:
            remove(old)

    def keep_apart(self, number: int) -> Path:
        """Make a copy of a failure's folder that later failures do not push out."""
        remove(copy := self._root.with_name(f"{self._root.name}.first-failure"))
        with suppress(OSError):
            shutil.copytree(self._root / f"failed-{number}", copy, symlinks=True)
        return copy

    def clear_running(self) -> None:
        for folder in self._root.glob("running-*"):
            remove(folder)


def front_folder(root: Path, design: str) -> Path:
    """Return the folder of a design of the front.

    It is named after the design, so it can never be taken for another's.
    """
    return root / f"front-{hashlib.sha256(design.encode(errors='replace')).hexdigest()[:12]}"


def best_design(root: Path) -> str | None:
    """Return the design whose folder `best` is, or None if that was not noted."""
    with suppress(OSError):
        return _note_on_best(root).read_text(encoding="utf-8", errors="replace")
    return None


def _note_on_best(root: Path) -> Path:
    return root.with_name(f".{root.name}.best")


def remove(folder: Path) -> None:
    """Remove a folder, also if a program has made parts of it read-only. Links are not followed."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.is_dir():
        for path in (folder, *folder.rglob("*")):
            with suppress(OSError):
                if not path.is_symlink():
                    path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)
