"""Digests of the *parts* of a Python function: its code, the user's functions that it calls, and their data.

Each part has a name of its own, such as `LOAD` or `args[0].size`. So a message can say what has changed, and a part
that the evaluations change, such as a list of calls, can be left out without the others. Of a library's objects, only
data count by their content.
"""

import dataclasses
import datetime
import dis
import enum
import functools
import hashlib
import numbers
import os
import sys
import types
from argparse import Namespace
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

#: What has more members, or lies deeper, is one part with all that is in it.
_MOST_MEMBERS = 30
_DEEPEST_PART = 4
#: What lies deeper than this counts only by its type.
_DEEPEST = 50
_TOLD_BY_REPR = (numbers.Number, type(None), bytes, enum.Enum, range, slice, datetime.date, datetime.timedelta)
_PACKAGE = str(Path(__file__).parents[2]) + os.sep
_STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep

#: What an object is in itself, and its members by what their names add to its own.
_Opened = tuple[Any, dict[str, Any]]


def parts_of(fun: Any, args: tuple[Any, ...], folder: Path, skipped: Collection[str] = ()) -> dict[str, str]:
    """Return digests of a function's code and data.

    A path below the `folder` counts from there, so that the folder may move.
    """
    return _Examiner(folder, source_file(fun), skipped).parts(fun, args)


def source_file(fun: Any) -> Path | None:
    """Return the file of the user's code behind this callable, if it has one."""
    for _ in range(_DEEPEST):
        file = getattr(getattr(fun, "__code__", None), "co_filename", None)
        if isinstance(file, str) and _is_users(file):
            return Path(os.path.abspath(file)) if os.path.isfile(file) else None
        inner = (getattr(fun, name, None) for name in ("__wrapped__", "func"))
        fun = next(filter(callable, inner), type(fun).__call__)
    return None


def _is_users(file: str) -> bool:
    is_installed = "site-packages" in file or "dist-packages" in file
    return not (is_installed or file.startswith((_PACKAGE, _STANDARD_LIBRARY, "<frozen")))


def _is_users_module(module: Any) -> bool:
    """Return whether a module is the user's own. That includes a notebook, which has no file."""
    file = vars(module).get("__file__")
    return _is_users(file) if isinstance(file, str) else module.__name__ == "__main__"


def _is_users_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return module is None or _is_users_module(module)


class _Examiner:
    def __init__(self, folder: Path, main_file: Path | None, skipped: Collection[str]) -> None:
        self._folders = sorted({str(folder), os.path.realpath(folder)}, key=len, reverse=True)
        self._main_file = main_file
        self._skipped = set(skipped)
        self._parts: dict[str, str] = {}
        #: The globals that have been met, by their parts' names; and those among them that some function assigns.
        self._globals: dict[str, Any] = {}
        self._waiting: deque[str] = deque()
        self._assigned: set[str] = set()
        #: The objects that are being looked into, by id.
        self._open_ids: set[int] = set()

    def parts(self, fun: Any, args: tuple[Any, ...]) -> dict[str, str]:
        self._add("fun", fun, 0)
        self._add("args", args, 0)
        while self._waiting:
            name = self._waiting.popleft()
            if name not in self._assigned:
                self._add(name, self._globals[name], 0)
        return self._parts

    def _add(self, name: str, value: Any, depth: int) -> None:
        own, members = self._open(value) if id(value) not in self._open_ids else ("a cycle", {})
        if not members or len(members) > _MOST_MEMBERS or depth >= _DEEPEST_PART:
            if name not in self._skipped:
                self._parts[name] = self._digest(value, own, members, depth)
            return
        self._parts[name] = _hashed(own, sorted(members))
        self._open_ids.add(id(value))
        for addition, member in members.items():
            self._add(name + addition, member, depth + 1)
        self._open_ids.discard(id(value))

    def _whole(self, value: Any, depth: int) -> str:
        if id(value) in self._open_ids or depth > _DEEPEST:
            return type(value).__name__
        return self._digest(value, *self._open(value), depth)

    def _digest(self, value: Any, own: Any, members: dict[str, Any], depth: int) -> str:
        if not members:
            return _hashed(own, [])
        self._open_ids.add(id(value))
        digests = [f"{addition} {self._whole(member, depth + 1)}" for addition, member in members.items()]
        self._open_ids.discard(id(value))
        return _hashed(own, sorted(digests))

    def _open(self, value: Any) -> _Opened:
        if isinstance(value, str | os.PathLike):
            return repr(functools.reduce(lambda text, folder: text.replace(folder, "."), self._folders, str(value))), {}
        if isinstance(value, _TOLD_BY_REPR):
            return repr(value.item() if type(value).__module__ == "numpy" else value), {}  # type: ignore[union-attr]
        if isinstance(value, list | tuple | deque):
            if set(map(type, value)) <= {int, float}:
                return repr([*value]), {}
            return "sequence", {f"[{place}]": item for place, item in enumerate(value)}
        if isinstance(value, set | frozenset):
            return repr(sorted(self._whole(item, _DEEPEST_PART) for item in value)), {}
        if isinstance(value, Mapping) and value is not os.environ:
            return "mapping", {f"[{self._key(key)}]": item for key, item in value.items()}
        return self._open_callable(value) or self._open_data(value) or (type(value).__name__, _attributes(value))

    def _key(self, key: Any) -> str:
        return self._open(key)[0] if isinstance(key, str | int) else self._whole(key, _DEEPEST_PART)

    def _open_callable(self, value: Any) -> _Opened | None:
        if isinstance(value, types.FunctionType) and _is_users(value.__code__.co_filename):
            return self._open_function(value)
        if isinstance(value, types.MethodType):
            return "method", {".function": value.__func__, ".self": value.__self__}
        if isinstance(value, functools.partial):
            keywords = {f".{name}": each for name, each in value.keywords.items()}
            return "partial", {".function": value.func, ".args": value.args} | keywords
        if isinstance(value, staticmethod | classmethod | property | functools.cached_property):
            inner = (getattr(value, name, None) for name in ("__func__", "fget", "func"))
            return "descriptor", {".function": next(filter(None, inner), None)}
        if isinstance(value, type):
            return "class" if _is_users_class(value) else value.__name__, _class_members(value)
        if isinstance(value, types.ModuleType):
            return value.__name__, {}
        if callable(value) and not _is_users_class(type(value)) and (wrapped := _wrapped(value)):
            return "wrapper", {".function": wrapped}
        if isinstance(value, types.FunctionType | types.BuiltinFunctionType) or type(value).__name__ == "ufunc":
            return value.__name__, {}
        return None

    def _open_function(self, function: types.FunctionType) -> _Opened:
        code = function.__code__
        instructions = [*_instructions(code)]
        names = [each.argval for each in instructions if isinstance(each.argval, str) and each.opcode in dis.hasname]
        for instruction in instructions:
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                self._meet(function.__globals__, instruction.argval, names)
            elif instruction.opname == "STORE_GLOBAL":
                self._assigned.add(self._global_name(function.__globals__, instruction.argval))
        assigned = {each.argval for each in instructions if each.opname == "STORE_DEREF"}
        parameters = code.co_varnames[: code.co_argcount]
        members = dict(zip(reversed(parameters), reversed(function.__defaults__ or ()), strict=False))
        members |= (function.__kwdefaults__ or {}) | vars(function)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The cell is still empty.
                if name not in assigned:
                    members[name] = cell.cell_contents
        text = repr([(each.opname, _argument(each.argval)) for each in instructions])
        return text, {f".{name}": member for name, member in members.items()}

    def _meet(self, namespace: dict[str, Any], name: str, attributes: list[str]) -> None:
        """Note a global that a function reads. Of a module of the user's, it may read any of these attributes."""
        if name not in namespace or name.startswith("__"):
            return
        value = namespace[name]
        if isinstance(value, types.ModuleType) and _is_users_module(value):
            for attribute in attributes:
                if attribute != name:
                    self._meet(vars(value), attribute, [each for each in attributes if each != name])
        elif (part := self._global_name(namespace, name)) not in self._globals:
            self._globals[part] = value
            self._waiting.append(part)

    def _global_name(self, namespace: dict[str, Any], name: str) -> str:
        file = namespace.get("__file__")
        if isinstance(file, str) and self._main_file and Path(os.path.abspath(file)) != self._main_file:
            return f"{namespace['__name__']}.{name}"
        return f"the global {name}" if name in ("fun", "args") else name

    def _open_data(self, value: Any) -> _Opened | None:
        library = type(value).__module__.partition(".")[0]
        if library == "numpy" and hasattr(value, "dtype") and hasattr(value, "shape"):
            if value.dtype.hasobject:
                return repr(value.shape), {".items": value.tolist()}
            return _hashed(value.ravel().view("u1").data, [str(value.dtype), repr(value.shape)]), {}
        if library == "pandas" and hasattr(value, "to_numpy"):
            labels = [axis.to_numpy() for axis in getattr(value, "axes", ())]
            columns = [column for _, column in value.items()] if value.ndim == 2 else [value]
            return self._whole([*labels, *(column.to_numpy() for column in columns)], _DEEPEST_PART), {}
        if library == "cnrga_cli" and dataclasses.is_dataclass(value):
            return repr(value), {}
        return None


def _attributes(value: Any) -> dict[str, Any]:
    """Return an object's attributes, or none for a library's object that may be more than data, such as a logger."""
    kind = type(value)
    is_data = dataclasses.is_dataclass(value) or isinstance(value, types.SimpleNamespace | Namespace)
    is_scipys_data = kind.__module__.startswith(("scipy.interpolate", "scipy.sparse"))
    if not (is_data or is_scipys_data or _is_users_class(kind)):
        return {}
    slots = (name for base in kind.__mro__ for name, each in vars(base).items() if _is_slot(each))
    attributes = {name: getattr(value, name, None) for name in slots} | getattr(value, "__dict__", {})
    return {".class": kind} | {f".{name}": attribute for name, attribute in attributes.items()}


def _is_slot(member: Any) -> bool:
    return isinstance(member, types.MemberDescriptorType)


def _class_members(kind: type) -> dict[str, Any]:
    """Return the methods and constants that the user has written."""
    members = {}
    for base in filter(_is_users_class, reversed(kind.__mro__)):
        for name, member in vars(base).items():
            is_special = name.startswith("__") or name == "_abc_impl"
            if not is_special or name in ("__init__", "__post_init__", "__call__", "__getitem__"):
                members[f".{name}"] = member
    if dataclasses.is_dataclass(kind):
        members.pop(".__init__", None)  # It is generated, and its defaults are members too.
    return members


def _wrapped(value: Any) -> Any:
    """Return the function that a library's decorator, such as `lru_cache`, `njit` or `vectorize`, has wrapped."""
    attributes = getattr(value, "__dict__", {})
    return next(filter(callable, (attributes.get(name) for name in ("__wrapped__", "py_func", "pyfunc"))), None)


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """Yield the code's instructions, with those of the functions that it defines.

    Comments and line numbers leave no trace.
    """
    for instruction in dis.get_instructions(code):
        yield instruction
        if isinstance(instruction.argval, types.CodeType):
            yield from _instructions(instruction.argval)


def _argument(value: Any) -> Any:
    if isinstance(value, types.CodeType):
        return "code"
    return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)


def _hashed(own: Any, texts: list[str]) -> str:
    digest = hashlib.sha256(own.encode(errors="replace") if isinstance(own, str) else own)
    digest.update(repr(texts).encode())
    return digest.hexdigest()[:16]
