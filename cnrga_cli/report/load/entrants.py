"""Which algorithm, suite, function and dimension a competition's file is for, by its name and those beside it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.escapes import printable
from cnrga_cli.phrases import and_more
from cnrga_cli.report.load.matrices import read_matrix
from cnrga_cli.storage.cec_protocols import LAYOUTS
from cnrga_cli.suites.registry import SUITES

_ALGORITHM, _FUNCTION = r"(?P<algorithm>[^.].*?)_+", r"#?(?P<function>\d+)"
_NAMES = (
    rf"{_ALGORITHM}d#?(?P<dimension>\d+)_+[sf]{_FUNCTION}",
    rf"{_ALGORITHM}f?{_FUNCTION}_+d?#?(?P<dimension>\d+)d?",
    rf"{_ALGORITHM}f{_FUNCTION}_+min_ev",
)
#: CEC 2024 had no other, so some of its files do not name it.
_USUAL_DIMENSION = 30


class Name(NamedTuple):
    algorithm: str
    function: int
    #: 0 if the name has none.
    dimension: int


class Entry(NamedTuple):
    path: Path
    algorithm: str
    suite: str
    function: int
    dimension: int
    #: A row for each checkpoint, and a column for each run.
    errors: Floats


def parse_name(name: str) -> Name | None:
    for pattern in _NAMES:
        if found := re.fullmatch(rf"{pattern}\.(txt|dat|mat)", name, re.IGNORECASE):
            function, dimension = int(found["function"]), int(found.groupdict().get("dimension", 0))
            if 1 <= function <= 30 and dimension in (0, *SUITES["cec2013"].dimensions):
                return Name(printable(found["algorithm"].strip()), function, dimension)
    return None


def is_likely(name: str) -> bool:
    """Return whether the name looks meant for such a file: it has two numbers, and is that of a text or a table."""
    pattern = r"(?i)(?!\.)(?!.*_seed\d).*\d[\W_]+[a-z]{0,3}\d+.{0,12}\.(txt|dat|csv|tsv|xlsx?|mat)"
    return bool(re.fullmatch(pattern, name))


def read_entries(paths: list[Path], suite: str | None, warnings: list[str]) -> list[Entry]:
    """Read the competition's files. Whatever is assumed, or left out, is added to the `warnings`."""
    sets = defaultdict[tuple[Path, str, int], list[tuple[Path, int]]](list)
    for path in paths:
        if name := parse_name(path.name):
            sets[path.parent, name.algorithm, name.dimension].append((path, name.function))
    entries, remarks = [], defaultdict[str, list[Path]](list)
    for (_, algorithm, named), files in sets.items():
        dimension, numbers = named or _USUAL_DIMENSION, {number for _, number in files}
        for path, number, errors, layout in _read_set(files, dimension, warnings):
            own = suite or ("cec2017" if max(numbers) > 28 else LAYOUTS[len(errors)].suite)
            function, numbering = _numbered(number, numbers) if own == "cec2017" else (number, "")
            if function not in SUITES[own].functions or dimension not in SUITES[own].dimensions:
                remarks[f"left out, since {SUITES[own].title} has no f{function} at D = {dimension}"].append(path)
                continue
            assumed = "" if suite else f"taken for {SUITES[own].title}; --suite names another"
            for remark in filter(None, [assumed, numbering, "" if named else f"taken for D = {dimension}", layout]):
                remarks[remark].append(path)
            entries.append(Entry(path, algorithm, own, function, dimension, errors))
    warnings += [f"{files[0]}{and_more(files)}: {remark}." for remark, files in remarks.items()]
    return entries


def _read_set(
    files: list[tuple[Path, int]], dimension: int, warnings: list[str]
) -> Iterator[tuple[Path, int, Floats, str]]:
    taken: dict[int, tuple[Path, Floats]] = {}
    for path, number in files:
        try:
            errors, remark = read_matrix(path.read_bytes(), dimension)
            other, its_errors = taken.setdefault(number, (path, errors))
            if other == path:
                yield path, number, errors, remark
            elif not np.array_equal(errors, its_errors):
                raise ValueError(f"{other.name} is for the same algorithm, function and dimension")
        except (OSError, ValueError) as error:
            warnings.append(f"{path} was left out: {getattr(error, 'strerror', None) or error}.")


def _numbered(number: int, numbers: set[int]) -> tuple[int, str]:
    """Map an entrant's number to the function's. CEC 2017's f2 was withdrawn, and some entrants closed the gap."""
    if 30 in numbers:
        return number, ""
    if 2 in numbers:
        return number + (number > 1), "with a function 2 and no 30, they are taken to count 1 to 29, so that 2 is f3"
    return number, "with neither a function 2 nor a 30, the numbers are taken to be the suite's own: 1, 3, ... 30"
