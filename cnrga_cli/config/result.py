"""The key `result`: where a program leaves each output, and how it is read."""

import os
import re
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from cnrga_cli.config import values
from cnrga_cli.config.document import Node
from cnrga_cli.errors import unknown
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.variable import check_name
from cnrga_cli.simulator.output_parser import OutputParser
from cnrga_cli.simulator.output_readers import FILES, TAKES, OutputReader

_READER_KEYS = ("file", "files", "after", "until", "pattern", "column", "take")
_MOST_COLUMNS = 100_000


def is_below(name: str) -> bool:
    return not (os.path.isabs(name) or ".." in PurePosixPath(name).parts)


def read_answer(node: Node, outputs: Outputs, has_folder: bool, is_fit: bool) -> OutputParser:
    """Read how a program's outputs are found. A fit has curves of any names, and its objective is not read."""
    names = outputs.others if is_fit else outputs.names
    if "file" in map(str.lower, names):
        raise node.error("an output named `file` cannot be told from the key. Rename it.")
    fields = node.fields(["file", *names], others=is_fit)
    file = _read_file(replace(fields.pop("file"), key=node.key), has_folder) if "file" in fields else None
    if fields and (missing := [name for name in names if name not in fields]):
        raise node.error(f"the key {missing[0]!r} is missing.")
    curves = [name for name in fields if name not in names]
    for name in curves:
        with fields[name].blamed():
            check_name(name)
    return OutputParser(
        file, {name: _read_reader(fields[name], has_folder) for name in (*names, *curves) if name in fields}
    )


def add_axes(node: Node, answer: OutputParser, axes: dict[str, str]) -> OutputParser:
    """Have the parser read these outputs' axes too."""
    for name in axes:
        reader = answer.readers.get(name)
        if not (reader and reader.column and reader.take == "all"):
            raise node.error(f"an axis is a column of the output's table, so {name} needs `column` and `take: all`.")
    return replace(answer, axes=axes)


def _read_file(node: Node, has_folder: bool) -> str:
    file = node.text("a file").replace("\\", "/")
    if not (has_folder and is_below(file)):
        advice = "" if has_folder else " Add `copy: []`."
        raise node.error(f"`file` must lie in the evaluation's own folder, or an old one might be read.{advice}")
    return file


def _read_reader(node: Node, has_folder: bool) -> OutputReader:
    if not isinstance(node.value, dict):
        return OutputReader(pattern=_read_pattern(node))
    fields = node.fields(_READER_KEYS)
    if ("pattern" in fields) == ("column" in fields):
        raise node.error("give either `pattern` (a regular expression) or `column` (of a table).")
    given: dict[str, Any] = {key: _read_mark(fields[key]) for key in ("after", "until") if key in fields}
    if "file" in fields:
        given["file"] = _read_file(fields["file"], has_folder)
    if "pattern" in fields:
        given["pattern"] = _read_pattern(fields["pattern"])
    else:
        column = fields["column"]
        is_number = not column.quoted and re.fullmatch(r"[-+]?\d+", column.text("a name or a number"))
        given["column"] = values.whole(column, 1, _MOST_COLUMNS) if is_number else column.text("a name or a number")
    if "take" in fields:
        given["take"] = fields["take"].text().lower()
        if given["take"] not in TAKES:
            raise fields["take"].error(unknown("value", fields["take"].value, TAKES))
    if "files" in fields:
        given["files"] = fields["files"].text().lower()
        if given["files"] not in FILES:
            raise fields["files"].error(unknown("value", fields["files"].value, FILES))
    return OutputReader(**given)


def _read_mark(node: Node) -> str:
    """Read a text to look for. Its spaces count if it is in quotes."""
    text = node.text("plain text")
    return node.value if node.quoted else text


def _read_pattern(node: Node) -> str:
    node.text("a regular expression")
    try:
        groups = re.compile(node.value).groups
    except (re.error, OverflowError, RecursionError) as error:
        raise node.error(f"this is no regular expression: {error}.") from None
    if groups > 1:
        raise node.error("expected one pair of parentheses, round the number. Write others as (?:...).")
    return node.value
