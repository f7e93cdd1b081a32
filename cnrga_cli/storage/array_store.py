"""The arrays of a journal's evaluations, in a folder beside it: NAME.csv.arrays.

Each evaluation has one of NumPy's .npz files, named after its number and a digest of its design and outcome. The file
holds those two as well, so it is never taken for another evaluation's. Those that came with `x0` have the number 0.
An output's axis and its cases are stored under `entries.companion` keys.
For a fit, measured.npz holds the data, and measured.json says where they stand in their table.
"""

import hashlib
import io
import json
import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.problem.entries import MOST_ENTRIES, Arrays, split_key
from cnrga_cli.problem.evaluation import Evaluation, Origin, State
from cnrga_cli.problem.measurements import Measurements, Series
from cnrga_cli.storage.atomic import write_whole

#: No output's name can have braces.
_DESIGN = "design {cnrga}"
_OUTCOME = "outcome {cnrga}"
_ABOUT = "about {cnrga}"
_MEASURED = "measured.npz"
_TABLE = "measured.json"
_FILE_NAME = re.compile(r"(\d+)-([0-9a-f]+)\.npz")
#: A spreadsheet may have rounded a journal's numbers by this share.
_ROUNDING = 1e-5
#: No file of ours unpacks to more.
_MOST_BYTES = 100 * MOST_ENTRIES


class Stored(NamedTuple):
    design: list[float]
    outcome: list[float]
    arrays: Arrays


def read_stored(path: Path) -> Stored | None:
    """Read a file of arrays, or return None if it is missing or damaged."""
    arrays = _read(path)
    if _DESIGN not in arrays or _OUTCOME not in arrays or any(each.ndim != 1 for each in arrays.values()):
        return None
    return Stored(arrays.pop(_DESIGN).tolist(), arrays.pop(_OUTCOME).tolist(), arrays)


class ArrayStore:
    def __init__(self, journal: Path) -> None:
        self.folder = journal.with_name(f"{journal.name}.arrays")

    def save(self, number: int, design: Sequence[float], outcome: Sequence[float], arrays: Arrays) -> Path:
        path = self.folder / f"{number}-{_digest(design, outcome)}.npz"
        _write(path, {_DESIGN: design, _OUTCOME: outcome, **arrays})
        return path

    @cached_property
    def _paths(self) -> Mapping[int | str, list[Path]]:
        """The files that were there at the first look, by number and by digest."""
        paths = defaultdict[int | str, list[Path]](list)
        with suppress(OSError):
            for name in sorted(os.listdir(self.folder)):
                if parts := _FILE_NAME.fullmatch(name):
                    paths[int(parts[1])].append(self.folder / name)
                    paths[parts[2]].append(self.folder / name)
        return paths

    def path_of(self, evaluation: Evaluation) -> Path | None:
        """Return the file of an evaluation's arrays. It is found if the row was rounded, but not if it was edited."""
        if not self._paths:
            return None
        if exact := self._paths.get(_digest(evaluation.design, evaluation.outcome)):
            return exact[0]
        row = [*evaluation.design, *evaluation.outcome]
        for path in self._paths.get(evaluation.number, ()):
            stored = read_stored(path)
            numbers = [*stored.design, *stored.outcome] if stored else []
            if len(numbers) == len(row) and np.allclose(row, numbers, rtol=_ROUNDING, atol=0, equal_nan=True):
                return path
        return None

    def arrays_of(self, evaluation: Evaluation) -> Arrays:
        """Read an evaluation's arrays, or return none if they are lost."""
        path = self.path_of(evaluation)
        stored = read_stored(path) if path else None
        return stored.arrays if stored else {}

    def of_x0(self) -> Iterator[Evaluation]:
        for stored in filter(None, map(read_stored, self._paths.get(0, ()))):
            yield Evaluation(0, stored.design, Origin.X0, State.DONE, stored.outcome)

    def drop_those_of_x0(self) -> None:
        """Remove the arrays of `x0`, which are only copies."""
        for path in self.folder.glob("0-*.npz"):
            path.unlink()

    def save_measurements(self, measurements: Measurements) -> None:
        """Store the measurements. The file's entries are `along`, which is empty, and then a table for each series."""
        about = [measurements.rows, measurements.has_deviations, bool(measurements.along)]
        tables = {each.key: [each.places, each.values, each.deviations] for each in measurements.series}
        along: dict[str, Any] = {measurements.along: []} if measurements.along else {}
        _write(self.folder / _MEASURED, {_ABOUT: about, **along, **tables})
        table = {
            "named_columns": measurements.named_columns,
            "ignored_columns": measurements.ignored_columns,
            "lines": {each.key: each.lines.tolist() for each in measurements.series},
            "rows": {each.key: each.rows for each in measurements.series if each.case},
            "relative": [each.key for each in measurements.series if each.is_relative],
        }
        write_whole(self.folder / _TABLE, json.dumps(table).encode(), is_synced=False)

    def measurements(self) -> Measurements | None:
        """Read the stored measurements, or return None if they are lost."""
        tables = _read(self.folder / _MEASURED)
        with suppress(LookupError, ValueError, TypeError):
            rows, has_deviations, has_along = tables.pop(_ABOUT)
            along = [*tables][:1][0] if has_along else ""
            series = tuple(_series(key, table) for key, table in tables.items() if key != along)
            return self._with_their_table(Measurements(series, along, int(rows), bool(has_deviations)))
        return None

    def _with_their_table(self, measurements: Measurements) -> Measurements:
        """Add what is on record of the measurements' table. A report can do without it."""
        with suppress(OSError, LookupError, ValueError, TypeError):
            table = json.loads((self.folder / _TABLE).read_bytes())
            series = tuple(
                replace(
                    each,
                    lines=np.array(table["lines"][each.key], int),
                    is_relative=each.key in table["relative"],
                    rows=int(table["rows"][each.key]) if each.case else 0,
                )
                for each in measurements.series
            )
            named, ignored = (tuple(map(str, table[key])) for key in ("named_columns", "ignored_columns"))
            return replace(measurements, series=series, named_columns=named, ignored_columns=ignored)
        return measurements


def _series(key: str, table: Floats) -> Series:
    name, _, case = split_key(key)
    places, values, deviations = table
    return Series(name, places, values, deviations, case=case)


def _digest(design: Sequence[float], outcome: Sequence[float]) -> str:
    return hashlib.sha256(repr([*map(float, (*design, *outcome))]).encode()).hexdigest()[:16]


def _write(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write an .npz file. `numpy.savez` would refuse an output called `file`."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, np.asarray(array, float))
    write_whole(path, data.getvalue(), is_synced=False)


def _read(path: Path) -> dict[str, Floats]:
    """Read an .npz file, or return nothing if it is missing or damaged."""
    with suppress(Exception), zipfile.ZipFile(path) as archive:  # Damaged bytes have no one kind of error.
        if sum(member.file_size for member in archive.infolist()) <= _MOST_BYTES:
            members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
            return {name: np.load(io.BytesIO(data)).astype(float) for name, data in members.items()}
    return {}
