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
from cnrga_cli.simulator.edits import sources
from cnrga_cli.simulator.edits.file_digests import digest_of
from cnrga_cli.simulator.edits.function_parts import parts_of
from cnrga_cli.simulator.edits.model_folders import ModelFolders, with_names
from cnrga_cli.simulator.edits.python_watch import PythonWatch
from cnrga_cli.simulator.loaded_model import LoadedModel
from cnrga_cli.workers.messages import Ended, Reply, scratch_folder


@dataclass(frozen=True)
class UserCode:
    """A user's function or class, with the text of its files, so that every worker runs the version that was
    fingerprinted.
    """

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
    #: The config's folder, `folder` and `start`, each with its name from the first.
    named_folders: tuple[tuple[str, str], ...] = ()
    #: The digests of the function's parts, by which it is compared with one that was given to `minimize`.
    parts: dict[str, str] = field(default_factory=dict, repr=False)
    #: If it makes a suite: the function and the dimension for which it gives the objective.
    arguments: tuple[Any, ...] = ()

    @property
    def imports(self) -> dict[str, str]:
        """The digests of the code that `fingerprint` does not cover."""
        return {name: digest_of(text) for name, text in self.files.items() if name != self.main}

    def needed_files(self) -> tuple[list[str], list[str]]:
        """Return the files beside its code that it surely needs, and those that it may."""
        return [], [name for name in sources.data_behind(self.files, Path(self.folder)) if name not in self.files]

    def with_files(self, files: dict[str, bytes]) -> Self:
        return replace(self, sent=files)

    def load(self) -> Any:
        """In a worker: run the code, and return the thing named."""
        return self._load_from(self._move_in())

    def load_model(self) -> LoadedModel:
        """Load an objective in a worker, with a watch on the files that it opens."""
        home = self._move_in()
        folders = ModelFolders([*self.named_folders, (str(home), dict(self.named_folders).get(self.folder, "."))])
        code = {Path(place, name) for place in (self.folder, home) for name in self.files}
        watch = PythonWatch(folders, code)
        watch.begin_loading()
        return LoadedModel(self._load_from(home), watch, (os.getcwd(), str(home)))

    def _load_from(self, home: Path) -> Any:
        module = self._import(home)
        if self.module and digest_of(_text_of(module)) != self.fingerprint:
            raise InputError(f"the module {self.module} is not the version that the experiment started with.")
        named = self._pick(module)
        return named(*self.arguments) if self.arguments else named

    def _move_in(self) -> Path:
        """Change to the working directory. Returns the folder that holds the code."""
        home = self._place()
        with suppress(OSError):
            os.chdir(self.start if os.path.isdir(self.start) else home)
        return home

    def _import(self, home: Path) -> ModuleType:
        # Compiled files are told from their sources by size and whole seconds, which a quick edit can fool.
        sys.dont_write_bytecode = True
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
        """Return the folder if it holds this version of the code, and else a copy of it with links to all else that is
        there.
        """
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
        """Write a real module that stands in for the file, whatever that is called, so that child processes can import
        it too.
        """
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
    """Find the code that a config in this `folder` names. The cache must be cleared before files are looked at anew."""
    place, _, name = reference.strip().rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(f"expected file.py:name or package.module:name, got {brief(reference)}.")
    is_file = place.lower().endswith(".py")
    path = Path(os.path.abspath(folder / (place.replace("\\", "/") if is_file else f"{place}.py")))
    code = UserCode(name, str(folder), None, place, os.getcwd())
    if is_file or path.is_file():
        text, root = sources.read(path), folder if path.is_relative_to(folder) else path.parent
        file = path.relative_to(root).as_posix()
        code = UserCode(name, str(root), file, None, os.getcwd(), digest_of(text), {file: text}, file)
    code = replace(code, named_folders=(*with_names([str(folder), code.folder, code.start], str(folder)),))
    from cnrga_cli.workers.processes import ask_fresh_process

    answer = ask_fresh_process(_examine, code)
    if isinstance(answer, UserCode):
        return answer
    raise InputError(f"cannot load {place}: its process {answer}." if isinstance(answer, Ended) else answer)


def _examine(reply: Reply, code: UserCode) -> None:
    """In a worker: load the code, and complete its description."""
    try:
        module, root = code._import(code._move_in()), Path(code.folder)
        interface = Interface.of(code._pick(module))
        main = code.file or sources.inside(getattr(module, "__file__", None) or "", root)
        libraries = str(Path(__file__).parents[1]), os.path.dirname(os.__file__)
        loaded = [file for each in [*sys.modules.values()] if isinstance(file := _file_of(each), str)]
        theirs = [file for file in loaded if file.endswith(".py") and not file.startswith(libraries)]
        names = sources.code_behind(filter(None, [main, *(sources.inside(file, root) for file in theirs)]), root)
        files = {name: sources.read(root / name) for name in names if not _is_shadowed(root / name)} | code.files
        digest = code.fingerprint or digest_of(_text_of(module))
        parts = parts_of(code._pick(module), (), root)
        reply(replace(code, fingerprint=digest, files=files, main=main, interface=interface, parts=parts))
    except InputError as error:
        reply(str(error))


def _file_of(module: Any) -> Any:
    """Return a module's file without `getattr`, which would set off lazy imports."""
    with suppress(Exception):
        return object.__getattribute__(module, "__dict__").get("__file__")


def _is_shadowed(path: Path) -> bool:
    """Return whether importing this module's name gives a library of that name."""
    with suppress(ImportError, ValueError):
        spec = importlib.util.find_spec(path.stem) if str(path.parent) in sys.path and path.suffix == ".py" else None
        return spec is not None and spec.origin != str(path)
    return False


def _text_of(module: ModuleType) -> bytes:
    spec = module.__spec__
    return sources.read(Path(str(spec.origin))) if spec and spec.has_location else b""
