"""A function or class of the user's, named in a config as `file.py:name` or `package.module:name`."""

import hashlib
import importlib
import importlib.util
import sys
import traceback
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from cnrga_cli.errors import InputError, brief, unknown


def fingerprint(*contents: bytes) -> str:
    """A short digest by which edits are noticed. Line endings do not count."""
    return hashlib.sha256(b"\0".join(contents).replace(b"\r\n", b"\n")).hexdigest()[:16]


@dataclass(frozen=True)
class UserCode:
    """Carries a file's text with it, so every worker, near or far, runs the version that was fingerprinted."""

    name: str
    path: Path
    source: bytes = field(repr=False)
    #: The module to import in place of running `source`, for code that is part of a package.
    module: str | None
    #: Where the code's own imports are looked for.
    folder: Path

    @classmethod
    def find(cls, reference: str, folder: Path) -> "UserCode":
        """`folder` is the config's."""
        place, _, name = reference.strip().rpartition(":")
        if not place or not name.isidentifier():
            raise InputError(f"expected file.py:name or package.module:name, got {brief(reference)}.")
        is_file = place.lower().endswith(".py")
        path = folder / (place.replace("\\", "/") if is_file else f"{place}.py")
        if is_file or path.is_file():
            return cls(name, path, _read(path), None, path.parent)
        _search_in(folder)
        try:
            with redirect_stdout(sys.stderr):
                spec = importlib.util.find_spec(place)
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot import {place}: {describe_error(error)}") from None
        if spec is None:
            raise InputError(f"there is no module {place!r}. For a file, write its name with .py.")
        path = Path(spec.origin or place)
        return cls(name, path, _read(path) if spec.has_location else b"", place, folder)

    def load(self) -> Any:
        """Run the code, once a process, and return the thing named."""
        _search_in(self.folder)
        try:
            with redirect_stdout(sys.stderr):
                module = importlib.import_module(self.module) if self.module else self._run_source()
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot load {self.module or self.path.name}: {describe_error(error)}") from None
        if self.module and self.source and fingerprint(_read(Path(str(module.__file__)))) != fingerprint(self.source):
            raise InputError(f"the module {self.module} is not the version that the experiment started with.")
        if not callable(getattr(module, self.name, None)):
            known = [name for name, value in vars(module).items() if callable(value) and not name.startswith("_")]
            raise InputError(f"{self.module or self.path.name}: {unknown('function or class', self.name, known)}")
        return getattr(module, self.name)

    def _run_source(self) -> ModuleType:
        name = f"cnrga_user_{fingerprint(bytes(self.path), self.source)}"
        if name not in _loaded:
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(self.path)
            exec(compile(self.source, self.path, "exec"), vars(module))
            _loaded[name] = module
        return _loaded[name]


_loaded: dict[str, ModuleType] = {}


def describe_error(error: BaseException) -> str:
    """The error in one line, with the last place in the user's own code that it passed."""
    frames = traceback.walk_tb(error.__traceback__)
    own = [(frame, line) for frame, line in frames if frame.f_globals.get("__name__", "").startswith("cnrga_user_")]
    place = f" ({Path(own[-1][0].f_code.co_filename).name}:{own[-1][1]})" if own else ""
    kind = "" if type(error).__module__ == InputError.__module__ else f"{type(error).__name__}: "
    return f"{kind}{error}{place}"


def _search_in(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Paths are relative to the config.") from None
