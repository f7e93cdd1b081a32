"""Reading the competition's files as entrants wrote them. Where a file allows two readings, neither is chosen."""

import io
import re
from contextlib import suppress
from itertools import chain

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import brief
from cnrga_cli.storage.cec_protocols import CEC2024, EVALUATIONS_PER_DIMENSION, LAYOUTS
from cnrga_cli.tables.decoding import decode
from cnrga_cli.tables.numbers import NumberReader, TwoReadingsError

#: Some entrants of CEC 2024 wrote one row more: an error, or a count of evaluations. Its ranking ignored that row.
_LONGEST = len(CEC2024.shares)
#: Round-off may put an error this far below 0.
_ROUND_OFF = 1e-8


def read_matrix(data: bytes, dimension: int) -> tuple[Floats, str]:
    """Return the errors, one row a checkpoint, and a remark if the file was not laid out so. Raises ValueError."""
    if data.startswith(b"MATLAB "):
        return _oriented(_of_matlab(data), dimension)
    text = decode(data).replace("−", "-")
    readings, errors = [], []
    for cell, remark in _ways_to_part(text):
        try:
            matrix, layout = _oriented(_numbers(text, cell), dimension)
            readings.append((matrix, "; ".join(filter(None, [remark, layout]))))
        except TwoReadingsError:
            raise
        except ValueError as error:
            errors.append(error)
    if len(readings) > 1:
        raise ValueError("its commas are ambiguous; write decimal points, and no thousands separators")
    if not readings:
        raise errors[0]
    return readings[0]


def _of_matlab(data: bytes) -> Floats:
    from scipy.io import loadmat

    try:
        content = loadmat(io.BytesIO(data))
    except NotImplementedError:
        raise ValueError("it is of MATLAB's version 7.3; save it with -v7") from None
    except Exception:  # A damaged file brings errors of many kinds.
        raise ValueError("it is a damaged MATLAB file") from None
    arrays = (each for each in content.values() if isinstance(each, np.ndarray) and each.dtype.kind in "fiu")
    if len(matrices := [each for each in arrays if each.ndim == 2 and each.size > 1]) != 1:
        raise ValueError(f"it holds {len(matrices)} matrices; expected one")
    return matrices[0].astype(float)


def _ways_to_part(text: str) -> list[tuple[str, str]]:
    """Return the patterns that a cell may have.

    No header shows the delimiter, so a comma may part numbers or lie inside them.
    """
    body = "\n".join(line for line in text.split("\n") if re.match(r'[\s"]*[-+.\d]', line))
    quoted = any("," in cell for cell in re.findall(r'"([^"]*)"', body))
    inner = [cell for cell in re.findall(r'"([^"]*)"' if quoted else r"[^\s;]+", body) if re.search(r"\d,\d", cell)]
    alone = not quoted and not re.search(r"\d[ \t;]+[-+\d]", body)
    between = r'[^\s,;"]+'
    if not inner or (alone and ("." in body or any(cell.count(",") > 1 for cell in inner))):
        return [(between, "")]
    if "." in body:
        raise ValueError("its numbers are ambiguous; write them without thousands separators")
    inside = r'"[^"]+"|[^\s,;"]+' if quoted else r'(?:[^\s,;"]|(?<=\d),(?=\d))+'
    ways = [(inside, "its commas were read as part of the numbers")]
    return [*ways, (between, "its commas were read as parting the runs")] if alone else ways


def _numbers(text: str, cell: str) -> Floats:
    with suppress(ValueError):
        if "," not in text and re.search(r"\.(?!\d{3}\b)\d", text):
            # The quick way, for plain numbers whose point cannot stand for thousands.
            return np.loadtxt(io.StringIO(text), ndmin=2)
    lines = [[found.strip('" ') for found in re.findall(cell, line)] for line in text.split("\n")]
    rows_of_numbers = [cells for cells in lines if cells and not cells[0][:1].isalpha()]
    numbers = NumberReader(lambda: chain.from_iterable(rows_of_numbers), if_undecided=".")
    rows: list[list[float]] = []
    for number, cells in enumerate(lines, 1):
        try:
            values = [*map(numbers.read, cells)]
        except TwoReadingsError:
            raise
        except ValueError:
            if rows or 2 * sum(cell[:1].isdigit() for cell in cells) > len(cells):
                raise ValueError(f"line {number} is not all numbers: {brief(' '.join(cells), 40)}") from None
            continue  # a title
        if rows and values and len(values) != len(rows[0]):
            raise ValueError(f"line {number} has {len(values)} numbers, and the first row has {len(rows[0])}")
        rows += [values] if values else []
    return np.array(rows, ndmin=2) if rows else np.empty((0, 0))


def _oriented(matrix: Floats, dimension: int) -> tuple[Floats, str]:
    """Turn the matrix so that each row is a checkpoint. A run's error never rises, which tells the two axes apart."""
    both = (matrix, ""), (matrix.T, "each row was read as a run")
    shapes = [(errors, remark) for errors, remark in both if len(errors) in (*LAYOUTS, _LONGEST + 1)]
    if not shapes:
        expected = "11 (CEC 2013), 14 (CEC 2017), or 1,000 or 1,001 (CEC 2024)"
        raise ValueError(f"it has {len(matrix)} rows of numbers; expected {expected}")
    if not all((errors[:_LONGEST] > -_ROUND_OFF).all() for errors, _ in shapes):
        raise ValueError("it has negative values or NaN; expected errors, f(x) - f(optimum)")
    sound = []
    for whole, remark in shapes:
        errors, remarks = whole[:_LONGEST], [remark, "row 1,001 was left out" if len(whole) > _LONGEST else ""]
        if errors.shape[1] > 1 and _names_checkpoints(errors[:, 0], dimension):
            errors = errors[:, 1:]
            remarks.append("the first series was read as the checkpoints")
        if (errors[1:] <= errors[:-1] * (1 + 1e-9) + _ROUND_OFF).all():
            sound.append((errors, "; ".join(filter(None, remarks))))
    if not sound:
        raise ValueError("an error rises within a run; expected the best so far, and the protocol's checkpoints")
    if len(sound) > 1 and not np.array_equal(sound[0][0], sound[1][0]):
        remark = "either its rows or its columns could be the runs, and the columns were taken, as is the rule"
        return sound[0][0], remark
    return sound[0]


def _names_checkpoints(series: Floats, dimension: int) -> bool:
    """Return whether the numbers label checkpoints: as evaluations, as fractions or percentages of the budget, or by
    counting.
    """
    shares, count = np.array(LAYOUTS[len(series)].shares) / 1000, np.arange(len(series))
    ways = shares * EVALUATIONS_PER_DIMENSION * dimension, shares, 100 * shares, count, count + 1
    return any(np.allclose(series, marks) for marks in ways)
