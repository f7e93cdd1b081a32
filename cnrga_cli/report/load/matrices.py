"""Reading the competition's files as entrants wrote them. Where a file allows two readings, neither is chosen."""

import re

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import brief
from cnrga_cli.experiment.plan import PROTOCOL_PERCENTS
from cnrga_cli.problems.suites import SUITES
from cnrga_cli.text import decode, printable, read_number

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
    for version, remark in _versions(text):
        try:
            matrix, layout = _oriented(_numbers(version), dimension)
            readings.append((matrix, "; ".join(filter(None, [remark, layout]))))
        except ValueError as error:
            errors.append(error)
    if len(readings) > 1:
        raise ValueError("its commas are ambiguous; write decimal points, and no thousands separators")
    if not readings:
        raise errors[0]
    return readings[0]


def _versions(text: str) -> list[tuple[str, str]]:
    """The text with each meaning that its commas may have: between numbers, decimal marks, or in thousands."""
    body = "\n".join(line for line in text.split("\n") if re.match(r'[\s"]*[-+.\d]', line))
    quoted = any("," in cell for cell in re.findall(r'"([^"]*)"', body))
    cells = re.findall(r'"([^"]*)"' if quoted else r"[^\s;]+", body)
    inner = [cell for cell in cells if re.search(r"\d,\d", cell)]
    alone = not quoted and not re.search(r"\d[ \t;]+[-+\d]", body)

    def with_commas_as(mark: str) -> str:
        return re.sub(r'"[^"]*"' if quoted else r"\d,(?=\d)", lambda found: found[0].replace(",", mark), text)

    if not inner or (alone and ("." in body or any(cell.count(",") > 1 for cell in inner))):
        return [(text, "")]
    if "." in body:
        raise ValueError("its numbers are ambiguous; write them without thousands separators")
    versions = [(with_commas_as("."), "its commas were read as decimal marks")]
    if all(re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", cell) for cell in inner):
        versions.append((with_commas_as(""), "its commas were read as thousands separators"))
    return versions + [(text, "its commas were read as parting the runs")] * alone


def _numbers(text: str) -> Floats:
    rows: list[list[float]] = []
    for number, line in enumerate(text.replace('"', "").split("\n"), 1):
        cells = re.findall(r"[^\s,;]+", line)
        try:
            values = [read_number(cell) for cell in cells]
        except ValueError:
            if rows or 2 * sum(cell[0].isdigit() for cell in cells) > len(cells):
                raise ValueError(f"line {number} is not all numbers: {brief(line, 40)}") from None
            continue  # a title
        if rows and values and len(values) != len(rows[0]):
            raise ValueError(f"line {number} has {len(values)} numbers, and the first row has {len(rows[0])}")
        rows += [values] if values else []
    return np.array(rows, ndmin=2) if rows else np.empty((0, 0))


def _oriented(matrix: Floats, dimension: int) -> tuple[Floats, str]:
    """A run's error never rises, which tells the runs from the checkpoints."""
    shapes = [
        (m, remark) for m, remark in ((matrix, ""), (matrix.T, "each row was read as a run")) if len(m) == _CHECKPOINTS
    ]
    if not shapes:
        raise ValueError(f"it has {len(matrix)} rows of numbers; expected {_CHECKPOINTS}, one for each checkpoint")
    if not (matrix > -_ROUND_OFF).all():
        raise ValueError("it has negative values or NaN; expected errors, f(x) - f(optimum)")
    sound = []
    for errors, remark in shapes:
        if errors.shape[1] > 1 and _names_checkpoints(errors[:, 0], dimension):
            errors, remark = (
                errors[:, 1:],
                f"{remark}; " * bool(remark) + "the first series was read as the checkpoints",
            )
        if (errors[1:] <= errors[:-1] * (1 + 1e-9) + _ROUND_OFF).all():
            sound.append((errors, remark))
    if not sound:
        raise ValueError("an error rises within a run; expected the best so far, and the protocol's checkpoints")
    if len(sound) > 1 and not np.array_equal(sound[0][0], sound[1][0]):
        return sound[0][
            0
        ], "either its rows or its columns could be the runs, and the columns were taken, as is the rule"
    return sound[0]


def _names_checkpoints(series: Floats, dimension: int) -> bool:
    """As evaluations, as fractions or percentages of the budget, or by counting them."""
    percents, count = np.array(PROTOCOL_PERCENTS), np.arange(_CHECKPOINTS)
    return any(
        np.allclose(series, marks) for marks in (percents * 100 * dimension, percents / 100, percents, count, count + 1)
    )
