"""Reading COCO's logs of the suite `bbob`, as written from 2009 on.

An `.info` file has a header, a comment and a line of runs for each function and dimension. That line names a `.dat`
file, and then each run as `instance:evaluations|error`. In the `.dat` file a line that starts with `%` opens a run,
and a row follows whenever a target is passed. The `.tdat` file beside it has rows at fixed numbers of evaluations.
"""

import math
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import brief
from cnrga_cli.phrases import counted
from cnrga_cli.report.load.log_files import IndexFile
from cnrga_cli.report.load.logged_run import LoggedRun, bbob_problem, read_rows

#: How the comment begins in the `.info` files that `--format coco` writes.
EXPORT_COMMENT = "% exported by cnrga"
#: Of the best error so far, counted from 0. It is the same in every version of the format.
_ERROR_COLUMN = 2


class _ListedRuns(NamedTuple):
    """A run, as an `.info` file lists it."""

    header: dict[str, str]
    instance: int
    evaluations: int


class _Block(NamedTuple):
    """A run, as a data file has it."""

    optimum: float
    rows: Floats


def read_info(index: IndexFile, warnings: list[str]) -> list[LoggedRun]:
    """Read the runs of an `.info` file, or none if it is not COCO's. Raises ValueError or OSError."""
    text = index.text()
    if "funcId" not in text:
        return []
    runs = []
    for name, listed in _listed_runs(text).items():
        try:
            runs += _read_data(index, name, listed, warnings)
        except OSError as error:
            warnings.append(f"{index.path}: {brief(name)} was left out: {error.strerror}.")
        except ValueError as error:
            warnings.append(f"{index.path}: {brief(name)} was left out: {error}.")
    return runs


def _listed_runs(text: str) -> dict[str, list[_ListedRuns]]:
    """Return the listed runs by data file, in the order that they have there."""
    listed = defaultdict[str, list[_ListedRuns]](list)
    header: dict[str, str] = {}
    data_file = ""
    for line in map(str.strip, text.splitlines()):
        if line.startswith("%"):
            continue
        if "funcId" in line:
            header = _read_header(line)
            continue
        for item in filter(None, map(str.strip, line.split(","))):
            run = re.fullmatch(r"(\d+):(\d[\d.e+]*)\|.*", item)
            if item.endswith(".dat"):
                data_file = item
            elif run and header and data_file:
                listed[data_file].append(_ListedRuns(header, int(run[1]), int(float(run[2]))))
            elif not item.isdigit():  # An instance alone is a run that has not ended.
                raise ValueError(f"{brief(item)} is neither a data file nor a run")
    return listed


def _read_header(line: str) -> dict[str, str]:
    pairs = re.findall(r"(\w+)\s*=\s*(?:'(.*?)'(?=\s*(?:,|$))|([^,]*))", line)
    header = {key: quoted or bare.strip() for key, quoted, bare in pairs}
    if "maximization" in header:
        raise ValueError("it has IOHprofiler's old format, and only the one with JSON files is read")
    if header.get("suite", "bbob") != "bbob":
        raise ValueError(f"it is of the suite {brief(header['suite'])}, and only bbob is read")
    if not (header.get("funcId", "").isdigit() and header.get("DIM", "").isdigit()):
        raise ValueError(f"the header {brief(line)} lacks funcId or DIM")
    return header


def _read_data(index: IndexFile, name: str, listed: list[_ListedRuns], warnings: list[str]) -> list[LoggedRun]:
    by_target = _blocks(index.text_beside(name))
    try:
        by_evaluations = _blocks(index.text_beside(name.removesuffix(".dat") + ".tdat"))
    except FileNotFoundError:
        by_evaluations = []
    # A logger that was killed has not listed its last run.
    if len(by_target) == len(listed) + 1:
        warnings.append(f"{index.path}: the last run in {brief(name)} had not ended, and was left out.")
    elif len(by_target) != len(listed):
        raise ValueError(f"it has {counted(len(by_target), 'run')}, where {len(listed)} are listed")
    if by_evaluations and len(by_evaluations) < len(listed):
        raise ValueError(f"its .tdat file has {counted(len(by_evaluations), 'run')}, where {len(listed)} are listed")

    runs = []
    for place, (header, instance, evaluations) in enumerate(listed):
        rows = np.vstack([blocks[place].rows for blocks in (by_target, by_evaluations) if blocks])
        if not len(rows) or rows[:, 0].max() > evaluations:
            raise ValueError(f"the rows of run {place + 1} do not fit its {counted(evaluations, 'evaluation')}")
        problem = bbob_problem(int(header["funcId"]), int(header["DIM"]), instance)
        algorithm = header.get("algId", "")
        runs.append(LoggedRun(algorithm, index.path.parent, problem, rows, evaluations, by_target[place].optimum))
    if open_ended := sum(run.rows[:, 0].max() < run.spent for run in runs):
        warnings.append(
            f"{index.path}: {brief(name)} has no row for the last evaluation of {counted(open_ended, 'run')}, so the "
            "last logged error stands for the final one."
        )
    return runs


def _blocks(text: str) -> list[_Block]:
    blocks = []
    for block in re.split(r"(?m)^%", text)[1:]:
        header, *lines = block.split("\n")
        stated = re.search(r"Fopt \(([-+.\deE]+)\)", header)
        rows = read_rows([line for line in lines if line.strip()], _ERROR_COLUMN)
        blocks.append(_Block(float(stated[1]) if stated else math.nan, rows))
    return blocks
