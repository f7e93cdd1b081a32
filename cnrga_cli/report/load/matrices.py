"""Reading the competition's files as entrants wrote them. Where a file allows two readings, neither is chosen."""

import re
from itertools import chain

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.design.tables import Numbers, TwoReadingsError
from cnrga_cli.errors import brief
from cnrga_cli.experiment.plan import PROTOCOL_PERCENTS
from cnrga_cli.problems.suites import SUITES
from cnrga_cli.text import decode, printable

_CHECKPOINTS = len(PROTOCOL_PERCENTS)
#: Round-off may put an error this far below 0.
_ROUND_OFF = 1e-8


def parse_name(name: str) -> tuple[str, int, int] | None:
    """The algorithm, the function and the dimension."""
    found = re.fullmatch(r"([^.].*?)_+f?(\d+)_+d?(\d+)d?\.txt", name, re.IGNORECASE)
    suite = SUITES["cec2013"]
    if found and int(found[2]) in suite.functions and int(found[3]) in suite.dimensions:
        return printable(found[1].strip()), int(found[2]), int(found[3])
    return None


def is_likely(name: str) -> bool:
    """Whether the name looks meant for such a file: it has two numbers, and is that of a text or a table."""
    return bool(
        re.fullmatch(r"(?i)(?!\.)(?!.*_seed\d).*\d[\W_]+[a-z]{0,3}\d+.{0,12}\.(txt|dat|csv|tsv|xlsx?|mat)", name)
    )


def read_matrix(data: bytes, dimension: int) -> tuple[Floats, str]:
    """The errors, one row a checkpoint; and a remark, if the file was not laid out so. Raises ValueError."""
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


def _ways_to_part(text: str) -> list[tuple[str, str]]:
    """Patterns for a cell. No header shows the delimiter, so a comma may stand between numbers or inside them."""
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
    lines = [[found.strip('" ') for found in re.findall(cell, line)] for line in text.split("\n")]
    numbers = Numbers(lambda: chain.from_iterable(cells for cells in lines if cells and not cells[0][:1].isalpha()))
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
    """A run's error never rises, which tells the runs from the checkpoints."""
    both = (matrix, ""), (matrix.T, "each row was read as a run")
    shapes = [(errors, remark) for errors, remark in both if len(errors) == _CHECKPOINTS]
    if not shapes:
        raise ValueError(f"it has {len(matrix)} rows of numbers; expected {_CHECKPOINTS}, one for each checkpoint")
    if not (matrix > -_ROUND_OFF).all():
        raise ValueError("it has negative values or NaN; expected errors, f(x) - f(optimum)")
    sound = []
    for errors, remark in shapes:
        if errors.shape[1] > 1 and _names_checkpoints(errors[:, 0], dimension):
            errors = errors[:, 1:]
            remark = "; ".join(filter(None, [remark, "the first series was read as the checkpoints"]))
        if (errors[1:] <= errors[:-1] * (1 + 1e-9) + _ROUND_OFF).all():
            sound.append((errors, remark))
    if not sound:
        raise ValueError("an error rises within a run; expected the best so far, and the protocol's checkpoints")
    if len(sound) > 1 and not np.array_equal(sound[0][0], sound[1][0]):
        remark = "either its rows or its columns could be the runs, and the columns were taken, as is the rule"
        return sound[0][0], remark
    return sound[0]


def _names_checkpoints(series: Floats, dimension: int) -> bool:
    """As evaluations, as fractions or percentages of the budget, or by counting them."""
    percents, count = np.array(PROTOCOL_PERCENTS), np.arange(_CHECKPOINTS)
    ways = percents * 100 * dimension, percents / 100, percents, count, count + 1
    return any(np.allclose(series, marks) for marks in ways)
