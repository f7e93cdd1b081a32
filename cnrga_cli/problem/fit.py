"""`fit`: the data that a model is calibrated to. The objective is then the sum of the squared, weighted residuals."""

import hashlib
import math
import numbers
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from cnrga_cli.errors import InputError, brief, located, unknown
from cnrga_cli.phrases import listed
from cnrga_cli.problem.case_tables import name_of_case, parameter_columns, values_in
from cnrga_cli.problem.cases import Cases
from cnrga_cli.problem.entries import MOST_ENTRIES, split_key
from cnrga_cli.problem.measurements import Measurements, Series
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.tables.header import HeaderTest, find_columns, without_unit
from cnrga_cli.tables.limits import read_limited
from cnrga_cli.tables.numbers import NUMERIC, read_number
from cnrga_cli.tables.reader import DataRow, Source, UserTable, WantedColumn, bytes_source, frame_table, table_source

KEYS = ("data", "along", "sd", "cases")
#: What the output is called if a function returns a bare array.
CURVE = "curve"

#: A standard deviation; a share of each measurement, as in "5%"; or the name of the column that has one for each row.
Deviation = float | str
_PERCENTAGE = re.compile(r"\s*([-+.,\d]\S*?)\s*%\s*")
FIT_BOTH_PARTS = "Fit their real and imaginary parts as two outputs."


class Fit(ABC):
    """The data to fit.

    Which columns count depends on the outputs' names, which a function tells only when it is called.
    """

    #: Whether a function returns the simulated array alone, and not outputs by name.
    is_bare = False
    #: The names of all the model's outputs, if they are known before it is called.
    outputs: tuple[str, ...] = ()
    #: If columns of the data tell under which conditions each row was measured.
    cases: Cases | None = None

    @property
    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """What a manifest or a journal records. The sum of squares stays the same as long as these do."""

    @abstractmethod
    def measurements(self, outputs: Sequence[str]) -> Measurements:
        """Return the measurements of these outputs. Raises InputError."""


class ArrayFit(Fit):
    is_bare = True
    outputs = (CURVE,)

    def __init__(self, data: Any, deviations: Any) -> None:
        if _is_complex(data):
            raise InputError(f"the measurements are complex numbers. {FIT_BOTH_PARTS}")
        try:
            values: Any = np.ma.filled(np.ma.asarray(data, float), np.nan)
        except (TypeError, ValueError):
            raise InputError(f"expected an array of measurements, or a table, got {brief(data)}.") from None
        is_measured = ~np.isnan(values.ravel())
        if not (values.ndim and is_measured.any()) or np.isinf(values).any():
            raise InputError(f"expected an array of finite measurements, got {brief(data)}.")
        if values.size > MOST_ENTRIES:
            raise InputError(f"there can be at most {MOST_ENTRIES:,} measurements.")
        with located("sd"):
            share = _share(deviations)
        if share:
            if (values == 0).any():
                raise InputError(f"sd: a measurement is 0, and so is {deviations} of it. Give an sd for each.")
            deviations = share * abs(values)
        try:
            spreads = np.broadcast_to(np.asarray(1 if deviations is None else deviations, float), values.shape)
        except (TypeError, ValueError):
            raise InputError(f"sd: expected a number, or one for each measurement, got {brief(deviations)}.") from None
        spreads = spreads.ravel()[is_measured]
        if not ((spreads > 0) & (spreads < np.inf)).all():
            raise InputError(f"sd: expected numbers above 0, got {brief(deviations)}.")
        self.shape = values.shape
        places = np.flatnonzero(is_measured).astype(float)
        series = Series(CURVE, places, values.ravel()[is_measured], spreads, is_relative=bool(share))
        self._measurements = Measurements((series,), "", values.size, has_deviations=deviations is not None)

    @property
    def settings(self) -> dict[str, Any]:
        return {"data": self._measurements.digest}

    def measurements(self, outputs: Sequence[str]) -> Measurements:
        return self._measurements


class TableFit(Fit):
    def __init__(
        self, data: Any, spec: Mapping[str, Any], outputs: Sequence[str] | None, units: Mapping[str, str]
    ) -> None:
        """Take `data` from a path or a DataFrame. The `outputs` are None if they are not known yet."""
        along = spec.get("along")
        if not (along is None or (isinstance(along, str) and along.strip())):
            raise InputError(f"along: expected the name of a column, got {brief(along)}.")
        self._along: str = along or ""
        with located("sd"):
            self._deviations = _read_deviations(spec.get("sd"))
        self._units = units
        #: The lines of a DataFrame whose cells are all NaN. They keep their places.
        self._empty_lines: list[int] = []
        self._complex_columns: list[str] = []
        self._source: Source
        if isinstance(data, str | os.PathLike):
            content = read_limited(Path(data))
            self._source = bytes_source(Path(data), content)
        else:
            self._complex_columns = [str(name) for name, column in data.items() if _is_complex(column)]
            table = frame_table(data)
            content = repr((table.header, table.lines)).encode()
            self._source = table_source(table)
            self._empty_lines = [line for line, cells in table.lines if all(cell == "" for cell in cells)]
        self._case_columns: list[WantedColumn] = []
        if spec.get("cases") is not None:
            with located("cases"):
                self._read_cases(spec["cases"])
        self.outputs = tuple(outputs or ())
        self._known: dict[frozenset[str], Measurements] = {}
        if outputs is None:
            self._check_header()
            self._digest = hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]
        else:
            measurements = self.measurements(outputs)
            measurements.warn()
            self._digest = measurements.digest

    def _read_cases(self, given: Any) -> None:
        """Take each different combination of these columns' values as a case."""
        names = [given] if isinstance(given, str) else given
        if not (isinstance(names, list | tuple) and names and all(isinstance(name, str) for name in names)):
            raise InputError(f"expected the names of columns, such as [T], got {brief(given)}.")
        if len({*names}) < len(names) or {*names} & {*self._needed}:
            raise InputError("a column is named twice, or in `along` or `sd` too.")
        self._case_columns = parameter_columns(self._source, names, self._units)
        table = UserTable(self._source, [*self._case_columns, *map(WantedColumn, filter(None, [self._along]))])
        rows = (row for row in table.rows if any(name in row.cells for name in names) or self._is_placed(row))
        found = {name_of_case(values): values for row in rows if (values := values_in(table, row, self._case_columns))}
        if not found:
            raise InputError(f"{table.name} has no value under {listed(names)}.")
        self.cases = Cases.of([*found.items()])

    def _is_placed(self, row: DataRow) -> bool:
        """Return whether the row has a number under `along`, and so is no note."""
        cell = row.cells.get(self._along, "")
        return not isinstance(cell, str) or NUMERIC.fullmatch(cell) is not None

    @property
    def settings(self) -> dict[str, Any]:
        settings = {"data": self._digest, "along": self._along, "sd": self._deviations, "cases": self._case_names}
        return {key: setting for key, setting in settings.items() if setting}

    def measurements(self, outputs: Sequence[str]) -> Measurements:
        outputs = [*dict.fromkeys(split_key(name)[0] for name in outputs)]
        key = frozenset(outputs)
        # The outputs that matter are all that an evaluation keeps.
        if alike := [known for names, known in self._known.items() if set(known.outputs) <= key <= names]:
            return alike[0]
        self._known[key] = self._read(outputs)
        return self._known[key]

    @property
    def _deviation_columns(self) -> list[str]:
        given = self._deviations.values() if isinstance(self._deviations, dict) else [self._deviations]
        return [each for each in given if isinstance(each, str) and not _share(each)]

    @property
    def _needed(self) -> list[str]:
        """The columns that `along` and `sd` name."""
        weighted = [*self._deviations] if isinstance(self._deviations, dict) else []
        return [*dict.fromkeys(filter(None, [self._along, *self._deviation_columns, *weighted]))]

    def _check_header(self) -> None:
        """Refuse a table that lacks those columns, before the model is called to learn its outputs."""
        test = HeaderTest(self._needed)
        table = self._source(test)
        missing = [name for name in self._needed if name not in find_columns(table.header, self._needed)]
        if missing:
            raise InputError(f"{table.name} has no column {missing[0]}. Its header must name {listed(self._needed)}.")

    def _read_table(self, outputs: Sequence[str]) -> UserTable:
        candidates = self._fitted(outputs, outputs)
        columns = [
            WantedColumn(name, name in self._needed, self._units.get(name, ""), is_result=name in candidates)
            for name in dict.fromkeys([*self._needed, *outputs])
            if name not in self._case_names
        ]
        return UserTable(self._source, [*columns, *self._case_columns], one_of=candidates)

    @property
    def _case_names(self) -> list[str]:
        return [column.name for column in self._case_columns]

    def _fitted(self, outputs: Sequence[str], found: Container[str]) -> list[str]:
        others = self._along, *self._deviation_columns, *self._case_names
        return [name for name in outputs if name in found and name not in others]

    def _read(self, outputs: Sequence[str]) -> Measurements:
        table = self._read_table(outputs)
        places = table.places
        remarks: list[str] = []
        known = listed([*outputs], most=20) or "none"
        if self._along and self._along not in outputs:
            raise InputError(f"along: the model gives no output {self._along}. Its outputs: {known}.")
        ignored = [name for place, name in enumerate(table.header) if name and place not in places.values()]
        _refuse_near_misses(table.name, ignored, [name for name in outputs if name not in places])
        if not (fitted := sorted(self._fitted(outputs, places), key=places.__getitem__)):
            raise InputError(f"no column of {table.name} is named like an output to fit. The outputs: {known}.")
        if complex_columns := [*find_columns(self._complex_columns, fitted)]:
            raise InputError(f"the measurements of {complex_columns[0]} are complex numbers. {FIT_BOTH_PARTS}")
        if isinstance(self._deviations, dict):
            if strays := [name for name in self._deviations if name not in fitted]:
                raise InputError(f"sd: {unknown('fitted output', strays[0], fitted)}")
            if unweighted := [name for name in fitted if name not in self._deviations]:
                remarks.append(
                    f"fit: `sd` gives none for {listed(unweighted)}, so 1 is taken, also for the standard errors."
                )

        rows = sorted([*table.rows, *(DataRow(line, {}) for line in self._empty_lines)], key=lambda row: row.line)
        by_case = self._by_case(table, rows, fitted)
        found = (self._series(name, case, table, own, remarks) for name in fitted for case, own in by_case.items())
        series = tuple(filter(None, found))
        unmeasured = [name for name in fitted if name not in {each.name for each in series}]
        if unmeasured:
            raise InputError(f"{table.name} has no measurement of {unmeasured[0]}.")
        remarks += [f"fit: {remark}" for remark in table.remarks()]
        if sum(len(each.values) for each in series) > MOST_ENTRIES:
            raise InputError(f"{table.name} has more than {MOST_ENTRIES:,} measurements.")
        named = tuple(name for name in (*self._needed, *self._case_names) if name not in fitted)
        has_deviations = bool(self._deviations)
        return Measurements(series, self._along, len(rows), has_deviations, tuple(remarks), named, tuple(ignored))

    def _by_case(self, table: UserTable, rows: list[DataRow], fitted: list[str]) -> dict[str, list[DataRow]]:
        if not self.cases:
            return {"": rows}
        by_case: dict[str, list[DataRow]] = {name: [] for name in self.cases.names}
        for row in rows:
            if any(name in row.cells for name in (*fitted, *self._case_names)):
                case = name_of_case(values_in(table, row, self._case_columns))
                if case not in by_case:
                    raise table.error(row, f"its case reads as {case} here, and otherwise by its columns alone.")
                by_case[case].append(row)
        return by_case

    def _series(self, name: str, case: str, table: UserTable, rows: list[DataRow], remarks: list[str]) -> Series | None:
        deviation = self._deviations.get(name) if isinstance(self._deviations, dict) else self._deviations
        share = _share(deviation)
        measured = []
        words = []
        for index, row in enumerate(rows):
            if name not in row.cells:
                continue
            value = table.result(row, name)
            if value is None or math.isnan(value):
                words.append(f"line {row.line} has {brief(row.cells[name])}")
                continue
            place = _finite(table, row, self._along) if self._along else index
            value = _finite(table, row, name, value)
            if share and not value:
                raise table.error(row, f"{name} is 0, and so is {deviation} of it. Give `sd` as a column.")
            if isinstance(deviation, str):
                spread = share * abs(value) if share else _finite(table, row, deviation)
            else:
                spread = deviation or 1.0
            if spread <= 0:
                raise table.error(row, f"{deviation} is {spread:g}. A standard deviation must be above 0.")
            measured.append((place, value, spread, row.line))
        if words:
            remarks.append(f"fit: a word is no measurement. {table.name} has {len(words):,} for {name}; {words[0]}.")
        if not measured:
            return None
        places, values, spreads, lines = np.array(measured, float).T
        return Series(name, places, values, spreads, lines.astype(int), bool(share), case, len(rows) if case else 0)


def _is_complex(data: Any) -> bool:
    with suppress(TypeError, ValueError):
        return bool(np.iscomplexobj(data))
    return False


def _refuse_near_misses(table: str, ignored: Sequence[str], unfitted: Sequence[str]) -> None:
    """Refuse a column that was surely meant for an output, since its measurements would be dropped in silence."""

    def letters(name: str) -> str:
        return "".join(filter(str.isalnum, name.casefold()))

    by_letters = {letters(name): name for name in unfitted if letters(name)}
    for column in ignored:
        for spelling in (column, without_unit(column)):
            if output := by_letters.get(letters(spelling)):
                raise InputError(
                    f"{table} has a column {brief(column)}, and the model gives {output}. To fit it, spell them alike. "
                    "To ignore it, give the column a name that differs clearly."
                )


def _share(deviation: Any) -> float:
    """Return 0.05 for a standard deviation of "5%", and 0 for any that is no percentage."""
    percentage = _PERCENTAGE.fullmatch(deviation) if isinstance(deviation, str) else None
    if not percentage:
        return 0.0
    with suppress(ValueError):
        if 0 < (points := read_number(percentage[1])) < math.inf:
            return points / 100
    raise InputError(f"expected a percentage above 0, such as 5% or 2.5%, got {brief(deviation)}.")


def _finite(table: UserTable, row: DataRow, name: str, number: float | None = None) -> float:
    """Return the cell's number, which the caller may have read already."""
    number = table.number(row, name) if number is None else number
    if not math.isfinite(number):
        raise table.error(row, f"{name} is {brief(row.cells[name])}, which is no finite number.")
    return number


def _read_deviations(given: Any) -> Deviation | dict[str, Deviation] | None:
    def one(each: Any) -> Deviation:
        if isinstance(each, str) and each.strip():
            share = _share(each)
            return f"{100 * share:.12g}%" if share else each
        if isinstance(each, numbers.Real) and not isinstance(each, bool) and 0 < float(each) < math.inf:
            return float(each)
        raise InputError(f"expected a number above 0, a percentage or the name of a column, got {brief(each)}.")

    if isinstance(given, Mapping):
        return {str(name): one(each) for name, each in given.items()}
    return None if given is None else one(given)


def read_fit(given: Any, outputs: Outputs, names: Sequence[str] | None, units: Mapping[str, str]) -> Fit:
    """Read a fit from a mapping with KEYS, or from its `data` alone: a path, a DataFrame, columns by name, or an array.

    `names` are those of all that the model gives, if they are known before it is called.
    """
    with located("fit"):
        if outputs.named or outputs.sign < 0:
            raise InputError(
                "its objective is the least sum of squares, so it goes with no `objectives` or `maximize`."
            )
        spec = given if isinstance(given, Mapping) else {"data": given}
        for key in spec:
            if key not in KEYS:
                raise InputError(unknown("key", key, KEYS))
        if (data := spec.get("data")) is None:
            raise InputError("the key 'data' is missing.")
        if isinstance(data, Mapping):
            data = _as_frame(data)
        if isinstance(data, str | os.PathLike) or hasattr(data, "itertuples"):
            return TableFit(data, spec, names, units)
        for key in ("along", "cases"):
            if spec.get(key) is not None:
                raise InputError(f"{key}: this names a column, so `data` must be a table.")
        if CURVE in outputs.names:
            raise InputError(f"the simulated array is called {CURVE!r}, so no constraint can have that name.")
        return ArrayFit(data, spec.get("sd"))


def _as_frame(by_name: Mapping[Any, Any]) -> Any:
    import pandas as pd

    try:
        return pd.DataFrame(by_name)
    except (TypeError, ValueError):
        raise InputError(f"data: expected columns of one length, got {brief(by_name)}.") from None
