"""Which files a user's model consists of, so that edits are noticed and a cluster can be sent them."""

import ast
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from cnrga_cli.errors import InputError
from cnrga_cli.simulator.command import is_script

#: Larger files are not searched for the names of others.
_LARGEST_SCRIPT = 1_000_000


def read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Paths are relative to the config.") from None


def inside(path: str | Path, root: Path) -> str | None:
    """Return the name below `root` of an existing file there, unless it belongs to an installed package."""
    path = Path(os.path.abspath(root / path))
    if not (path.is_relative_to(root) and os.path.isfile(path)):
        return None
    relative = path.relative_to(root)
    marks = (root / parent / mark for parent in relative.parents[:-1] for mark in ("pyvenv.cfg", "conda-meta"))
    return None if any(map(os.path.exists, marks)) or "site-packages" in relative.parts else relative.as_posix()


def files_in(name: str, root: Path) -> list[str]:
    """Return the file itself, or all that are in the folder."""
    top = root / name
    paths = sorted(path for path in top.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return [Path(name, path.relative_to(top)).as_posix() for path in paths] if top.is_dir() else [name]


def code_behind(names: Iterable[str], root: Path) -> list[str]:
    """Return these files below `root`, the modules there that they import, and the scripts there that they call."""
    found = list(dict.fromkeys(names))
    for name in found:
        path, text = root / name, script_text(root / name)
        if is_python(path, text):
            modules = _imports(text, path, root)
            used = [file for module, places in modules for file in module_files(module, places, root)]
            used += [file for file in _mentioned(" ".join(_strings_run(text)), path, root) if is_script(file)]
        else:
            # What stands after > is written, not run.
            used = [file for file in _mentioned(re.sub(r">+\s*\S+", "", text), path, root) if is_script(file)]
            used = [file for file in used if not re.search(rf">\s*\S*{re.escape(Path(file).name)}", text)]
        found += [file for file in dict.fromkeys(used) if file not in found]
    return found


def is_python(path: Path, text: str) -> bool:
    return path.suffix.lower() == ".py" or re.match(r"#!.*python", text) is not None


def data_behind(names: Iterable[str], root: Path) -> list[str]:
    """Return the files below `root` whose names stand in these scripts."""
    return [file for name in names for file in _mentioned(script_text(root / name), root / name, root)]


def module_files(module: str, places: Iterable[Path], root: Path) -> list[str]:
    """Return what importing this dotted name from these folders would run."""
    parts = module.split(".") if module else []
    stems = [place.joinpath(*parts[:length]) for place in places for length in range(1, len(parts) + 1)]
    candidates = (file for stem in stems for file in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")))
    return [name for file in candidates if (name := inside(file, root))]


def unpack(files: Mapping[str, bytes], folder: Path, mode: int = 0o700) -> Path:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        (folder / name).chmod(mode)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def script_text(path: Path) -> str:
    """Return a script's text, or "" if the file is large or no text."""
    with suppress(OSError):
        if path.stat().st_size <= _LARGEST_SCRIPT and b"\0" not in (data := path.read_bytes()):
            return data.decode("utf-8-sig", errors="replace")
    return ""


def _mentioned(text: str, path: Path, root: Path) -> list[str]:
    words = dict.fromkeys(word.lstrip("/") for word in re.findall(r"[\w./+-]+", re.sub(r"(?m)^\s*#.*", "", text)))
    return [name for word in words for place in (root, path.parent) if (name := inside(place / word, root))]


def python_nodes(text: str) -> Iterator[ast.AST]:
    with suppress(SyntaxError, ValueError, RecursionError), warnings.catch_warnings(action="ignore"):
        tree = ast.parse(text)
        return ast.walk(tree)
    return iter(())


def _strings_run(text: str) -> Iterator[str]:
    """Yield the literal text in calls that start a program or a script."""
    starters = ("run", "call", "check_call", "check_output", "Popen", "system", "run_path")
    for node in python_nodes(text):
        if isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2] in starters:
            constants = (part.value for part in ast.walk(node) if isinstance(part, ast.Constant))
            yield from (value for value in constants if isinstance(value, str))


def _imports(text: str, path: Path, root: Path) -> Iterator[tuple[str, list[Path]]]:
    """Yield each module that is imported anywhere in the text, with the folders that it may come from."""
    absolute = [root] if (path.parent / "__init__.py").exists() else [path.parent, root]
    for node in python_nodes(text):
        if isinstance(node, ast.Import):
            yield from ((alias.name, absolute) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            places = [*path.parents[node.level - 1 : node.level]] if node.level else absolute
            yield from ((f"{node.module or ''}.{alias.name}".lstrip("."), places) for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
            literals = (part.value for part in node.args[:1] if isinstance(part, ast.Constant))
            yield from ((name, absolute) for name in literals if isinstance(name, str) and name[:1].isalpha())
