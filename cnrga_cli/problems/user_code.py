"""A function or class of the user's, named in a config as `file.py:name` or `package.module:name`.

It is only ever imported in worker processes, each of which serves one run. The runner learns of it from such a process.
"""

import importlib
import importlib.util
import os
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from cnrga_cli.core.interface import Interface
from cnrga_cli.errors import USER_MODULE, InputError, brief, describe_error, unknown
from cnrga_cli.evaluation.contact import Ended, Reply, scratch_folder
from cnrga_cli.problems import sources


@dataclass(frozen=True)
class UserCode:
    """Carries the text of its files, so every worker, near or far, runs the version that was fingerprinted."""

    name: str
    #: The config's, or the file's if that lies elsewhere. Paths are plain text, since workers may run another system.
    folder: str
    #: The file below `folder` to run, or else the module to import.
    file: str | None
    module: str | None
    #: The working directory that the experiment was started in.
    start: str
    fingerprint: str = ""
    #: The code below `folder`, and which of those files is the named one, if any.
    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    main: str | None = None
    interface: Interface | None = None
    #: For a cluster: the data files that the code names.
    sent: dict[str, bytes] = field(default_factory=dict, repr=False)

    @property
    def imports(self) -> dict[str, str]:
        """The digests of the code that `fingerprint` does not cover."""
        return {name: sources.fingerprint(text) for name, text in self.files.items() if name != self.main}

    def needed_files(self) -> tuple[list[str], list[str]]:
        """Beside its code: those that it surely needs, and those that it may."""
        return [], [name for name in sources.data_behind(self.files, Path(self.folder)) if name not in self.files]

    def with_files(self, files: dict[str, bytes]) -> Self:
        return replace(self, sent=files)

    def load(self) -> Any:
        """In a worker: run the code, and return the thing named."""
        module = self._import()
        if self.module and sources.fingerprint(_text_of(module)) != self.fingerprint:
            raise InputError(f"the module {self.module} is not the version that the experiment started with.")
        return self._pick(module)

    def _import(self) -> ModuleType:
        # Compiled files are told from their sources by size and whole seconds, which a quick edit can fool.
        sys.dont_write_bytecode = True
        home = self._place()
        with suppress(OSError):
            os.chdir(self.start if os.path.isdir(self.start) else home)
        search = (home / self.file).parent if self.file else home
        sys.path.append(str(search))
        paths = [home / name for name in self.files]
        own = {path.relative_to(search).parts[0] for path in paths if path.is_relative_to(search)}
        sys.meta_path.insert(0, _OwnFirst({name.removesuffix(".py") for name in own}, search, self.file))
        try:
            return importlib.import_module(self.module or self._stub(home))
        except (Exception, SystemExit) as error:
            if self.module and f"{self.module}.".startswith(f"{getattr(error, 'name', None)}."):
                raise InputError(f"there is no module {self.module!r}. For a file, write its name with .py.") from None
            raise InputError(f"cannot load {self._title}: {describe_error(error)}") from None

    def _place(self) -> Path:
        """The folder itself if it holds this version. Else a copy of that, with links to all else that is there."""
        folder = Path(self.folder)
        with suppress(OSError):
            if folder.is_dir() and all((folder / name).read_bytes() == text for name, text in self.files.items()):
                return folder
        copy = sources.unpack(self.sent | self.files, Path(tempfile.mkdtemp(dir=scratch_folder())))
        for place in {parent for name in self.files for parent in Path(name).parents}:
            for entry in set((folder / place).glob("*")) - {folder / place / "__pycache__"}:
                with suppress(OSError):
                    (copy / place / entry.name).symlink_to(entry)
        return copy

    def _stub(self, home: Path) -> str:
        """A real module stands in for the file, whatever that is called, so that child processes can import it too."""
        assert self.file
        name, text = USER_MODULE + self.fingerprint, self.files[self.file]
        path = Path(self.folder if os.path.isdir(self.folder) else home, self.file)
        stubs = tempfile.mkdtemp(dir=scratch_folder())
        code = f"__file__ = {str(path)!a}\nexec(compile({text!r}, __file__, 'exec'))\n"
        Path(stubs, f"{name}.py").write_text(code)
        sys.path.append(stubs)
        return name

    @property
    def _title(self) -> str:
        return self.module or Path(str(self.file)).name

    def _pick(self, module: ModuleType) -> Any:
        if not callable(getattr(module, self.name, None)):
            known = [name for name, value in vars(module).items() if callable(value) and not name.startswith("_")]
            raise InputError(f"{self._title}: {unknown('function or class', self.name, known)}")
        return getattr(module, self.name)


class _OwnFirst:
    """Finds the model's modules in its folder, even on a worker that has others of the same names."""

    def __init__(self, names: set[str], folder: Path, main: str | None) -> None:
        # The main file may well be named after a library that it imports.
        self._names, self._folder = names - {Path(main or "").stem}, str(folder)

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self._folder]) if name in self._names else None


@cache
def find_code(reference: str, folder: Path) -> UserCode:
    """`folder` is the config's. The cache must be cleared before files are looked at anew."""
    place, _, name = reference.strip().rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(f"expected file.py:name or package.module:name, got {brief(reference)}.")
    is_file = place.lower().endswith(".py")
    path = Path(os.path.abspath(folder / (place.replace("\\", "/") if is_file else f"{place}.py")))
    code = UserCode(name, str(folder), None, place, os.getcwd())
    if is_file or path.is_file():
        text, root = sources.read(path), folder if path.is_relative_to(folder) else path.parent
        file = path.relative_to(root).as_posix()
        code = UserCode(name, str(root), file, None, os.getcwd(), sources.fingerprint(text), {file: text}, file)
    from cnrga_cli.evaluation.processes import ask_fresh_process

    answer = ask_fresh_process(_examine, code)
    if isinstance(answer, UserCode):
        return answer
    raise InputError(f"cannot load {place}: its process {answer}." if isinstance(answer, Ended) else answer)


def _examine(reply: Reply, code: UserCode) -> None:
    """In a worker: load the code, and complete its description."""
    try:
        module, root = code._import(), Path(code.folder)
        interface = Interface.of(code._pick(module))
        main = code.file or sources.inside(getattr(module, "__file__", None) or "", root)
        libraries = str(Path(__file__).parents[1]), os.path.dirname(os.__file__)
        loaded = [file for each in [*sys.modules.values()] if isinstance(file := _file_of(each), str)]
        theirs = [file for file in loaded if file.endswith(".py") and not file.startswith(libraries)]
        names = sources.code_behind(filter(None, [main, *(sources.inside(file, root) for file in theirs)]), root)
        files = {name: sources.read(root / name) for name in names if not _is_shadowed(root / name)} | code.files
        digest = code.fingerprint or sources.fingerprint(_text_of(module))
        reply(replace(code, fingerprint=digest, files=files, main=main, interface=interface))
    except InputError as error:
        reply(str(error))


def _file_of(module: Any) -> Any:
    """Without `getattr`, which would set off lazy imports."""
    with suppress(Exception):
        return object.__getattribute__(module, "__dict__").get("__file__")


def _is_shadowed(path: Path) -> bool:
    """Whether importing this module's name gives a library of that name."""
    with suppress(ImportError, ValueError):
        spec = importlib.util.find_spec(path.stem) if str(path.parent) in sys.path and path.suffix == ".py" else None
        return spec is not None and spec.origin != str(path)
    return False


def _text_of(module: ModuleType) -> bytes:
    spec = module.__spec__
    return sources.read(Path(str(spec.origin))) if spec and spec.has_location else b""
