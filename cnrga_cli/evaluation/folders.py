"""The folders of a run's evaluations. Those of the best one and of the last few failures are kept."""

import shutil
import stat
from contextlib import suppress
from pathlib import Path

_FAILURES_KEPT = 3


def running_folder(root: str | Path, number: int) -> Path:
    return Path(root, f"running-{number}")


class Folders:
    def __init__(self, root: Path) -> None:
        self._root = root

    def settle(self, number: int, failed: bool, best: bool) -> None:
        """Keep or remove the folder of an evaluation that has just ended."""
        folder = running_folder(self._root, number)
        if failed or best:
            remove(kept := self._root / (f"failed-{number}" if failed else "best"))
            with suppress(FileNotFoundError):
                folder.rename(kept)
        else:
            remove(folder)
        if failed:
            numbered = [path for path in self._root.glob("failed-*") if path.name[7:].isdigit()]
            for old in sorted(numbered, key=lambda path: (path.stat().st_mtime, int(path.name[7:])))[:-_FAILURES_KEPT]:
                remove(old)

    def keep_apart(self, number: int) -> Path:
        """A copy of a failure's folder that later failures do not push out."""
        remove(copy := self._root.with_name(f"{self._root.name}.first-failure"))
        with suppress(OSError):
            shutil.copytree(self._root / f"failed-{number}", copy, symlinks=True)
        return copy

    def clear_running(self) -> None:
        for folder in self._root.glob("running-*"):
            remove(folder)


def remove(folder: Path) -> None:
    """Also if a program has made parts of it read-only. Links are not followed."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.is_dir():
        for path in (folder, *folder.rglob("*")):
            with suppress(OSError):
                if not path.is_symlink():
                    path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)
