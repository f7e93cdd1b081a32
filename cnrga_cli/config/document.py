"""YAML as a tree of text that knows its lines.

YAML's own typing is skipped: it reads 1e4 as text, 1:28 as 88 and `no` as false. Each key's reader decides instead.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from cnrga_cli.errors import InputError, brief, unknown
from cnrga_cli.tables.decoding import decode

MOST_BYTES = 1_000_000
MOST_DEPTH = 20
#: Counted with aliases expanded.
MOST_VALUES = 100_000

_KEY_ALIASES = {"mt": "memorythreshold"}
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass
class Node:
    #: Text, a list of Nodes, or for a mapping a dict of them.
    value: Any
    file: str
    line: int
    key: str = ""
    quoted: bool = False
    #: Whether only a comma, with no space, parts it from the item before: 10,000 inside [...] arrives as two items.
    glued: bool = False
    size: int = 1
    depth: int = 0

    def error(self, cause: str) -> InputError:
        key = f"{self.key}: " if self.key and not cause.startswith(f"{self.key}: ") else ""
        return InputError(f"{self.file}:{self.line}: {key}{cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give this place to an error that has none yet."""
        try:
            yield
        except InputError as error:
            raise (error if str(error).startswith(f"{self.file}:") else self.error(str(error))) from None

    def text(self, expected: str = "text") -> str:
        if not isinstance(self.value, str):
            kind = "a list" if isinstance(self.value, list) else "a mapping"
            raise self.error(f"expected {expected}, got {kind}.")
        if not self.value.strip():
            raise self.error(f"expected {expected}, got nothing.")
        return self.value.strip()

    def items(self) -> list["Node"]:
        """Return the items of a list, or a single value as a list of one."""
        if self.value == []:
            raise self.error("the list is empty.")
        items = self.value if isinstance(self.value, list) else [self]
        return [replace(item, key=self.key) for item in items]

    def fields(self, known: Iterable[str], required: Iterable[str] = (), others: bool = False) -> dict[str, "Node"]:
        """Return a mapping's entries under their proper keys, whatever the letter case.

        `others` lets unknown keys pass.
        """
        known = list(known)
        if not isinstance(self.value, dict):
            raise self.error(f"expected keys with values, such as `{known[0]}: ...`.")
        # Names that differ only in their case, as a user's d and D may, must be written exactly.
        alike, exact = Counter(map(_bare, known)), set(known)
        proper = {_bare(key): key for key in known if alike[_bare(key)] == 1}
        fields: dict[str, Node] = {}
        for key, node in self.value.items():
            name = key if key in exact else proper.get(_bare(key))
            if name is None and not others:
                raise replace(node, key=self.key).error(unknown("key", key, known))
            name = name or str(key)
            if name in fields:
                raise node.error(f"duplicate key: line {fields[name].line} already sets {name}.")
            fields[name] = replace(node, key=name)
        for key in required:
            if key not in fields:
                raise self.error(f"the key {key!r} is missing.")
        return fields


def _bare(key: str) -> str:
    bare = re.sub(r"[\s_-]", "", key.lower())
    return _KEY_ALIASES.get(bare, bare)


def read_document(path: Path) -> Node:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise InputError(f"{path}: the config is over the limit of {MOST_BYTES:,} bytes.")
        text = _tidy(decode(data))
    except OSError as error:
        raise InputError(f"{path}: cannot read the config: {error.strerror}.") from None
    except UnicodeError as error:
        raise InputError(f"{path}: {error}. Save it as UTF-8.") from None
    if control := re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path}:{line}: control character {control[0]!r}. Save the config as plain UTF-8 text.")
    try:
        return _Builder(str(path), text).document()
    except yaml.YAMLError as error:
        mark, start = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
        context = f", {error.context} from line {start.line + 1}" if start else ""  # type: ignore[attr-defined]
        cause = f"{getattr(error, 'problem', error)}{context}"
        line = mark.line + 1 if mark else 1
        raise InputError(f"{path}:{line}: not valid YAML: {cause}. Check indentation, brackets and quotes.") from None


def _tidy(text: str) -> str:
    """Turn the blanks that YAML forbids into spaces, outside quotes."""
    text = re.sub(r"(?m)^[ \t]+", lambda found: found[0].expandtabs(2), text)
    return re.sub(r"""("[^"\n]*"|'[^'\n]*')|[\t\u00a0\u202f]""", lambda found: found[1] or " ", text)


class _Builder:
    """Builds the tree from the parser's events, so that limits bite before anything large exists."""

    def __init__(self, file: str, text: str) -> None:
        self._file = file
        self._events = yaml.parse(text, _LOADER)
        self._anchors: dict[str, Node] = {}
        self._values = 0
        self._last_end = -2

    def document(self) -> Node:
        starts = (event for event in self._events if isinstance(event, yaml.DocumentStartEvent))
        roots = (self._node(next(self._events), 0) for _ in starts)
        filled = (root for root in roots if root.value != "")
        root, second = next(filled, None), next(filled, None)
        if root is None:
            raise InputError(f"{self._file}:1: the config is empty. `cnrga init FILE` writes one to start from.")
        if second is not None:
            raise second.error("a second document begins after `---`. Keep one experiment a file.")
        return root

    def _node(self, event: Any, depth: int) -> Node:
        node = Node("", self._file, event.start_mark.line + 1)
        before, start, end = self._values, event.start_mark.index, event.end_mark.index
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise node.error(f"the alias *{event.anchor} has no finished anchor &{event.anchor} above it.")
            node = replace(self._anchors[str(event.anchor)], glued=False)
        elif event.tag not in (None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float"))):
            raise node.error(f"YAML tags are not supported: {brief(event.tag)}. Put text that starts with ! in quotes.")
        self._values += node.size
        if self._values > MOST_VALUES:
            raise node.error(f"the config is over the limit of {MOST_VALUES:,} values, with aliases expanded.")
        if depth + node.depth > MOST_DEPTH:
            raise node.error(f"the config is nested over the limit of {MOST_DEPTH} levels.")
        if isinstance(event, yaml.ScalarEvent):
            node.value, node.quoted = event.value, bool(event.style)
            node.glued, self._last_end = start == self._last_end + 1 and not node.quoted, end
        elif isinstance(event, yaml.CollectionStartEvent):
            self._last_end = -2
            children = []
            while not isinstance(inner := next(self._events), yaml.CollectionEndEvent):
                children.append(self._node(inner, depth + 1))
            node.value = children if isinstance(event, yaml.SequenceStartEvent) else _mapping(children)
            node.size, node.depth = self._values - before, 1 + max((child.depth for child in children), default=0)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node


def _mapping(children: list[Node]) -> dict[str, Node]:
    own: dict[str, Node] = {}
    merged: dict[str, Node] = {}
    last = None
    for key, value in zip(children[::2], children[1::2], strict=True):
        if isinstance(key.value, dict):
            raise key.error("expected a key, got a mapping. A placeholder needs quotes, as in '{{ width }}'.")
        name = key.text("a key")
        if last and key.glued and value.value == "" and name[0].isdigit() and isinstance(last.value, str):
            # {to: 10,000} arrives as the entry `to: 10` and a key `000` without a value.
            last.value += f",{name}"
        elif name == "<<":
            for source in value.items():
                merged = source.fields(["name"], others=True) | merged
        elif name in own:
            raise key.error(f"{name}: duplicate key: line {own[name].line} already sets it.")
        else:
            last = own[name] = replace(value, key=name, line=key.line)
    return merged | own
