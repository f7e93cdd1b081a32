"""Reading COCO's logs of the suite `bbob`, as written from 2009 on.

An `.info` file has a header, a comment and a line of runs for each function and dimension. That line names a `.dat`
file, and then each run as `instance:evaluations|error`. In the `.dat` file a line that starts with `%` opens a run,
and a row follows whenever a target is passed. The `.tdat` file beside it has rows at fixed numbers of evaluations.
"""

import math
import re
from collections import defaultdict
from dataclasses import replace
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
UNKNOWN_INSTANCE = -1


class _ListedRuns(NamedTuple):
    """A run, as an `.info` file lists it."""

    header: dict[str, str]
    instance: int
    #: None if it has not ended.
    evaluations: int | None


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
    return [replace(run, may_be_restart=EXPORT_COMMENT not in text) for run in runs]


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
            elif item.isdigit() and header and data_file:
                listed[data_file].append(_ListedRuns(header, int(item), None))
            else:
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
    listed = _with_blocks(listed, len(by_target))
    if by_evaluations and len(by_evaluations) < len(listed) - (listed[-1].evaluations is None):
        raise ValueError(f"its .tdat file has {counted(len(by_evaluations), 'run')}, where {len(listed)} are listed")

    runs = []
    for place, (header, instance, evaluations) in enumerate(listed):
        rows = np.vstack([block.rows for blocks in (by_target, by_evaluations) for block in blocks[place : place + 1]])
        if not len(rows) and evaluations is None:
            continue
        if not len(rows):
            raise ValueError(f"run {place + 1} has no rows")
        # Some loggers list the last evaluation that reached a target, and only the .tdat file shows the end.
        spent = max(evaluations or 0, int(rows[:, 0].max()))
        problem = bbob_problem(int(header["funcId"]), int(header["DIM"]), instance)
        run = LoggedRun(header.get("algId", ""), index.path.parent, problem, rows, spent, by_target[place].optimum)
        runs.append(replace(run, has_ended=evaluations is not None))
    if unfinished := sum(not run.has_ended for run in runs):
        warnings.append(
            f"{index.path}: {counted(unfinished, 'run')} in {brief(name)} had not ended. Such a run counts for the "
            "expected running time, as in COCO's own tools, and for nothing else."
        )
    if open_ended := sum(run.rows[:, 0].max() < run.spent for run in runs):
        warnings.append(
            f"{index.path}: {brief(name)} has no row for the last evaluation of {counted(open_ended, 'run')}, so the "
            "last logged error stands for the final one."
        )
    return runs


def _with_blocks(listed: list[_ListedRuns], blocks: int) -> list[_ListedRuns]:
    """Return the listed runs that a data file with this many blocks holds. Raises ValueError."""
    ended = [run for run in listed if run.evaluations is not None]
    if blocks == len(listed):
        return listed
    if blocks == len(ended) > 0:
        return ended
    # A logger that was killed may not have listed its last run at all.
    if blocks == len(listed) + 1:
        return [*listed, _ListedRuns(listed[-1].header, UNKNOWN_INSTANCE, None)]
    raise ValueError(f"it has {counted(blocks, 'run')}, where {len(listed)} are listed")


def _blocks(text: str) -> list[_Block]:
    blocks = []
    for block in re.split(r"(?m)^%", text)[1:]:
        header, *lines = block.split("\n")
        stated = re.search(r"Fopt \(([-+.\deE]+)\)", header)
        rows = read_rows([line for line in lines if line.strip()], _ERROR_COLUMN)
        blocks.append(_Block(float(stated[1]) if stated else math.nan, rows))
    return blocks
