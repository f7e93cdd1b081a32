"""Watching the files that a Python model opens, through the interpreter's audit events."""

import importlib.util
import os
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from cnrga_cli.simulator.disk_space import require_below_size_limit, require_room
from cnrga_cli.simulator.edits.file_digests import is_pattern
from cnrga_cli.simulator.edits.file_watch import FileWatch
from cnrga_cli.simulator.edits.model_folders import ModelFolders
from cnrga_cli.simulator.edits.named_files import NamedFiles

#: Libraries open such files from C, which raises no event. So they are watched if the model's code names them.
_OPENED_FROM_C = (".h5", ".hdf5", ".nc", ".parquet", ".feather", ".onnx", ".fmu", ".msh", ".step", ".stp", ".vtu")
#: Numba's caches.
_NEVER_WATCHED = (".nbi", ".nbc")

#: The watches that have an evaluation under way. An audit hook cannot be removed, so one serves them all.
_active: list["PythonWatch"] = []
#: A user's `map` may evaluate in several threads.
_lock = threading.RLock()
_own_work = threading.local()
_is_hooked = False


class PythonWatch(FileWatch):
    def __init__(self, folders: ModelFolders, code: Iterable[Path]) -> None:
        """Watch a Python model. `code` has the files of its own source."""
        super().__init__()
        self._folders = folders
        self._code = [*code]
        self._named = NamedFiles(folders.holds)
        self._under_way = 0
        self._is_loading = False
        #: Of the evaluation under way: the files that it has written, and the folders in which it has run programs.
        self._outputs: dict[str, Path] = {}
        self._workplaces: set[Path] = set()

    def begin_loading(self) -> None:
        """Call this before the model is imported. That then counts as the start of its first evaluation."""
        self.begin()
        self._is_loading = True

    def begin(self) -> None:
        global _is_hooked
        if self._is_loading:
            self._is_loading = False
            return
        with _lock:
            if not _is_hooked:
                sys.addaudithook(_on_event)
                _is_hooked = True
            if not self._began:
                for path in self._named_in_code():
                    if path.suffix.lower() in _OPENED_FROM_C:
                        self._read(path)
                    elif located := self._folders.locate(path):
                        self._there_before.add(located.name)
            if not self._under_way:
                super().begin()
                _active.append(self)
            self._under_way += 1

    def end(self, has_succeeded: bool) -> dict[str, str]:
        """Return the news after an evaluation.

        Raises OSError if a program that the model has started may have run out of room.
        """
        with _lock:
            self.abandon()
            _own_work.is_busy = True
            try:
                self._check_room()
                self._take_outputs()
                return super().end(has_succeeded)
            finally:
                _own_work.is_busy = False

    def abandon(self) -> None:
        with _lock:
            self._under_way -= 1
            if not self._under_way:
                _active.remove(self)

    def _check_room(self) -> None:
        workplaces, self._workplaces = self._workplaces, set()
        if workplaces:
            require_room(workplaces)
            require_below_size_limit(path for folder in workplaces for path in folder.glob("*"))

    def _take_outputs(self) -> None:
        """Note the files that the evaluation has written. A temporary file that is gone again needs no record."""
        outputs, self._outputs = self._outputs, {}
        for name, path in outputs.items():
            if name not in self._written and (name in self._files or path.exists()):
                self._take_as_written(name)
                for pattern in [each for each in self._files if is_pattern(each) and fnmatch(name, each)]:
                    self._take_as_written(pattern)

    def _named_in_code(self) -> set[Path]:
        return self._named.named_by([], Path.cwd(), self._code) - {*self._code} if self._code else set()

    def _read(self, path: Any, may_write: bool = False) -> None:
        path = os.fsdecode(path)
        if path.endswith(".pyc"):
            path = importlib.util.source_from_cache(path)
        located = self._folders.locate(path)
        if located is None or located.name in self._outputs or path.endswith(_NEVER_WATCHED) or os.path.isdir(path):
            return
        if Path(os.path.abspath(path)) not in self._code:
            self._add(*located)
        if may_write:
            self._writable.add(located.name)

    def _write(self, path: Any) -> None:
        if located := self._folders.locate(os.fsdecode(path)):
            self._outputs[located.name] = located.folder / located.local_name

    def _run(self, arguments: Any, folder: Any = None) -> None:
        arguments = [arguments] if isinstance(arguments, str | bytes | os.PathLike) else arguments
        folder = Path(os.path.abspath(os.fsdecode(folder or os.curdir)))
        self._workplaces.add(folder)
        for path in self._named.named_by([*map(os.fsdecode, arguments)], folder):
            self._read(path)

    def _on_open(self, path: Any, _: Any, flags: int) -> None:
        if flags & (os.O_WRONLY | os.O_TRUNC):
            self._write(path)
        else:
            self._read(path, may_write=bool(flags & os.O_RDWR))

    def _on_rename(self, source: Any, target: Any, *_: Any) -> None:
        self._write(source)
        self._write(target)

    def _on_glob(self, pattern: Any, *_: Any) -> None:
        if is_pattern(os.fsdecode(pattern)):
            self._read(pattern)

    def _on_listdir(self, folder: Any) -> None:
        """Note a folder that the model lists.

        The import system's listings do not count, since any file may join those folders.
        """
        if not any(Path(os.fsdecode(folder)).glob("*.py")) and os.path.abspath(folder) not in (os.getcwd(), *sys.path):
            self._read(os.path.join(os.fsdecode(folder), "*"))

    def _on_fork(self) -> None:
        """Note a fork, since what a child process opens cannot be seen from here."""
        for path in self._named_in_code():
            self._read(path)


_HANDLERS: dict[str, Any] = {
    "open": PythonWatch._on_open,
    "os.rename": PythonWatch._on_rename,
    "os.remove": lambda watch, path, *_: watch._write(path),
    "os.link": lambda watch, source, *_: watch._read(source),
    "os.symlink": lambda watch, source, *_: watch._read(source),
    "os.listdir": PythonWatch._on_listdir,
    "glob.glob": PythonWatch._on_glob,
    "pathlib.Path.glob": lambda watch, folder, pattern: watch._on_glob(folder / pattern),
    "pathlib.Path.rglob": lambda watch, folder, pattern: watch._on_glob(folder / "**" / pattern),
    "sqlite3.connect": lambda watch, path: watch._read(str(path).removeprefix("file:").partition("?")[0], True),
    "ctypes.dlopen": lambda watch, path: os.path.isfile(path) and watch._read(path),
    # This has a file only for an extension module. The others are opened.
    "import": lambda watch, _, path, *__: path and watch._read(path),
    "subprocess.Popen": lambda watch, _, arguments, folder, __: watch._run(arguments, folder),
    "os.system": PythonWatch._run,
    "os.fork": PythonWatch._on_fork,
}


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if not _active or event not in _HANDLERS or getattr(_own_work, "is_busy", False):
        return
    _own_work.is_busy = True
    try:
        # An error here would pass for the model's own. Some arguments are descriptors, and no paths.
        with _lock, suppress(TypeError, ValueError, OSError):
            for watch in _active:
                _HANDLERS[event](watch, *arguments)
    finally:
        _own_work.is_busy = False


def _forget_in_child() -> None:
    global _lock
    _active.clear()
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_in_child)
