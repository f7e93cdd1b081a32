"""The files that a command names, and those that these name in turn.

A file is *named* if each part of its path stands in the command or in a named text, outside comments. So
`$HERE/data/load.txt` and `Path("data") / "load.txt"` name the same file. Wildcards name all that they match.
"""

import ast
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from cnrga_cli.simulator.edits import sources
from cnrga_cli.simulator.edits.file_digests import Stamp, stamp_of
from cnrga_cli.tables.byte_streams import encoding_of

#: Of a longer text, only so much is searched for names. A longer compiled program is not searched at all.
_MOST_TEXT_BYTES = 1_000_000
_MOST_PROGRAM_BYTES = 50_000_000
_WORD = re.compile(r"[\w.+-]+")
#: `#include` in C and `*INCLUDE, INPUT=` in CalculiX are no comments, and nor is `*)` in a shell.
_COMMENT = re.compile(r"(?im)^[ \t]*(?:#(?!include)|%|//|\*(?!\)|.*input *=)).*|[ \t]#[ \t].*")
#: What stands after > is written, not read.
_REDIRECTION = re.compile(r"""(?<![\w"'/=-])\d?>>?[ \t]*["']?[\w./${}+-]+""")
#: What a script fills into a name, as in `load_$case.txt`, `load_{case}.txt` and `load_%d.txt`.
_VARIABLE = re.compile(r"\$\w+|\$?\{[^{}\n]*\}|%\d*[sd]")
#: The tools for these files name them without the suffix.
_IMPLIED_SUFFIXES = (".m", ".js", ".lua", ".rb", ".pm", ".class", ".inp")
#: A compiled program holds the names of its sources, but does not read them.
_SOURCE_SUFFIXES = (".c", ".h", ".cc", ".cpp", ".hpp", ".f", ".f90", ".for", ".o", ".rs", ".go")
#: Logs name whatever they like.
_LOG_SUFFIXES = (".log", ".out")


@dataclass
class _Mentions:
    """What some texts may name."""

    words: set[str] = field(default_factory=set)
    patterns: set[str] = field(default_factory=set)
    #: For names with spaces and the like, which are no words.
    texts: list[str] = field(default_factory=list)
    #: The text in compiled programs, where one string may run into the next.
    compiled: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, text: str) -> "_Mentions":
        words = {word.lstrip("+-") for word in _WORD.findall(text)}
        return cls(words, set(_patterns_in(text)), [text])

    def add(self, other: "_Mentions") -> None:
        self.words |= other.words
        self.patterns |= other.patterns
        self.texts += other.texts
        self.compiled += other.compiled

    def names(self, entry: os.DirEntry[str]) -> bool:
        name = entry.name
        stem, suffix = os.path.splitext(name)
        if name in self.words or (suffix in _IMPLIED_SUFFIXES and stem in self.words):
            return True
        if not _WORD.fullmatch(name) and any(name in text for text in self.texts):
            return True
        if entry.is_dir():
            return any(f"{name}/" in text for text in self.compiled)
        return bool(suffix) and suffix.lower() not in _SOURCE_SUFFIXES and any(name in text for text in self.compiled)


class NamedFiles:
    """Finds the files that a command and its scripts name.

    It remembers what each text mentions, so asking again is quick.
    """

    def __init__(self, is_models: Callable[[Path], bool]) -> None:
        """Take `is_models`, which says whether a file or a folder lies where a model's files may."""
        self._is_models = is_models
        self._mentions: dict[Path, tuple[Stamp, _Mentions]] = {}

    def named_by(
        self, arguments: Sequence[str], folder: Path, scripts: Iterable[Path] = (), unread: Collection[Path] = ()
    ) -> set[Path]:
        """Return the files that a command in this folder names, and its `scripts`.

        The `unread` files are not searched.
        """
        mentions = _Mentions.of(_REDIRECTION.sub("", "\n".join(arguments)))
        if arguments and Path(arguments[0]).name == "make":
            mentions.words |= {"Makefile", "makefile"}
        found = {*scripts, *self._by_path(arguments, folder)}
        searched: set[Path] = set()
        while True:
            for path in found - searched:
                if path not in unread and path.suffix.lower() not in _LOG_SUFFIXES:
                    mentions.add(self._mentions_in(path))
            searched |= found
            starts = {folder, *(path.parent for path in found)}
            files, folders = self._walk(starts, mentions)
            found |= files
            if found == searched:
                return found | self._matched(folders, mentions.patterns) | self._in_folders(arguments, folder)

    def _by_path(self, arguments: Sequence[str], folder: Path) -> Iterator[Path]:
        for argument in arguments:
            path = Path(os.path.abspath(folder / argument.rpartition("=")[2]))
            if os.path.isfile(path) and self._is_models(path):
                yield path

    def _walk(self, starts: set[Path], mentions: _Mentions) -> tuple[set[Path], list[Path]]:
        """Return the named files, and the folders that were looked into."""
        files = set()
        folders = [*filter(self._is_models, starts)]
        for folder in folders:
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in filter(mentions.names, entries):
                    path = folder / entry.name
                    if entry.is_file() and self._is_models(path):
                        files.add(path)
                    elif entry.is_dir() and path not in folders and self._may_enter(path):
                        folders.append(path)
        return files, folders

    def _may_enter(self, path: Path) -> bool:
        is_a_loop = path.is_symlink() and path.parent.resolve().is_relative_to(path.resolve())
        return self._is_models(path) and not is_a_loop

    def _matched(self, folders: list[Path], patterns: set[str]) -> set[Path]:
        names = ((folder, name) for folder in folders for each in patterns for name in stamp_of(folder, each))
        paths = (Path(os.path.abspath(folder / str(name))) for folder, name in names)
        return {path for path in paths if path.is_file() and self._is_models(path)}

    def _in_folders(self, arguments: Sequence[str], folder: Path) -> set[Path]:
        """Return all that is in the folders among the arguments."""
        files = set()
        for argument in arguments:
            top = Path(os.path.abspath(folder / argument.rpartition("=")[2]))
            if not os.path.isdir(top) or folder.is_relative_to(top) or not self._is_models(top):
                continue
            for place, subfolders, names in os.walk(top):
                subfolders[:] = [name for name in subfolders if self._is_models(Path(place, name))]
                files |= {*filter(self._is_models, (Path(place, name) for name in names))}
        return files

    def _mentions_in(self, path: Path) -> _Mentions:
        stamp = stamp_of(path.parent, path.name)
        if path not in self._mentions or self._mentions[path][0] != stamp:
            self._mentions[path] = stamp, _read_mentions(path)
        return self._mentions[path][1]


def _read_mentions(path: Path) -> _Mentions:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_TEXT_BYTES)
        text = data.decode(encoding_of(data), "replace")
        if "\0" in text:
            return _read_compiled(path)
    except OSError:
        return _Mentions()
    if sources.is_python(path, text):
        return _Mentions.of("\n".join(_python_strings(text.lstrip("\ufeff"))))
    return _Mentions.of(_REDIRECTION.sub("", _COMMENT.sub("", text)))


def _read_compiled(path: Path) -> _Mentions:
    is_program = os.access(path, os.X_OK) or path.suffix == ".class"
    if not is_program or path.stat().st_size > _MOST_PROGRAM_BYTES:
        return _Mentions()
    strings = (each for each in re.findall(rb"[ -~]{4,}", path.read_bytes()) if b"." in each or b"/" in each)
    return _Mentions(compiled=[b"\n".join(strings).decode()])


def _python_strings(text: str) -> Iterator[str]:
    """Yield a script's literal text, but for docstrings, and the files of the modules that it imports."""
    nodes = [*sources.python_nodes(text)]
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
            yield node.value
        elif isinstance(node, ast.JoinedStr):
            yield "".join(str(part.value) if isinstance(part, ast.Constant) else "{}" for part in node.values)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            modules = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
            parts = [part for module in modules for part in module.split(".") if part]
            yield from (f"{part} {part}.py __init__.py" for part in parts)


def _patterns_in(text: str) -> Iterator[str]:
    """Yield the wildcard patterns with a folder or a suffix, as `loads/*` and `*.txt` have and `a * b` has not."""
    for word in set(re.findall(r"[\w./*?\0+-]+", _VARIABLE.sub("\0", text))):
        if not re.search(r"[*?\0]", word):
            continue
        # A path that starts with a variable is taken to start at a folder that is searched anyway.
        pattern = re.sub(r"\0+", "*", re.sub(r"^\0*/+", "", word))
        folder, _, name = pattern.rpartition("/")
        stem, suffix = os.path.splitext(name)
        has_suffix = re.fullmatch(r"\.[A-Za-z]\w*", suffix) is not None
        has_folder = re.fullmatch(r"\w[\w./+-]*", folder) is not None
        is_telling = has_folder or (not folder and has_suffix and ("\0" not in word or stem.strip("*") != ""))
        if is_telling and re.search(r"[*?]", name):
            yield pattern
