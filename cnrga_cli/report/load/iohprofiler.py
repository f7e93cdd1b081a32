"""Reading IOHprofiler's logs, as the `Analyzer` of `ioh` writes them.

A JSON file for each function lists the runs, and names a `.dat` file for each dimension. There a header opens each
run. A row holds the value of one evaluation, `raw_y`, which on BBOB is the error.
"""

import json
import re
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import brief
from cnrga_cli.escapes import printable
from cnrga_cli.phrases import counted
from cnrga_cli.report.load.log_files import IndexFile
from cnrga_cli.report.load.logged_run import LoggedRun, bbob_problem, read_rows
from cnrga_cli.report.load.study import IMPORTED
from cnrga_cli.storage.plan import ProblemEntry

#: `ioh` names the suite only if one was iterated over. Otherwise a function's number and name tell that it is BBOB's.
_BBOB_SUITES = ("BBOB", "unknown_suite")
#: What `ioh` calls an algorithm that was given no name.
_DEFAULT_NAME = "algorithm_name"
#: The rows have ten decimals.
_DIGITS_LOST = 1e-9
_BBOB_NAMES = (
    *("Sphere", "Ellipsoid", "Rastrigin", "BuecheRastrigin", "LinearSlope"),
    *("AttractiveSector", "StepEllipsoid", "Rosenbrock", "RosenbrockRotated"),
    *("EllipsoidRotated", "Discus", "BentCigar", "SharpRidge", "DifferentPowers"),
    *("RastriginRotated", "Weierstrass", "Schaffers10", "Schaffers1000", "GriewankRosenbrock"),
    *("Schwefel", "Gallagher101", "Gallagher21", "Katsuura", "LunacekBiRastrigin"),
)


def read_json(index: IndexFile, warnings: list[str]) -> list[LoggedRun]:
    """Read the runs that an IOHprofiler JSON file lists. Raises ValueError or OSError."""
    try:
        content = json.loads(index.text())
        return [run for scenario in content["scenarios"] for run in _read_scenario(index, content, scenario, warnings)]
    except (LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError(f"it is not as IOHprofiler writes it ({type(error).__name__}: {error})") from None


def _read_scenario(
    index: IndexFile, content: dict[str, Any], scenario: dict[str, Any], warnings: list[str]
) -> list[LoggedRun]:
    name = scenario["path"]
    listed = scenario["runs"]
    try:
        blocks = _blocks(index.text_beside(name))
        # A logger that was killed has not listed its last run.
        if len(blocks) == len(listed) + 1:
            warnings.append(f"{index.path}: the last run in {brief(name)} had not ended, and was left out.")
        elif len(blocks) != len(listed):
            raise ValueError(f"it has {counted(len(blocks), 'run')}, where {len(listed)} are listed")
        pairs = [*zip(listed, blocks, strict=False)]
        if not all(_shows_the_objective(rows, run, content) for run, rows in pairs):
            warnings.append(
                f"{index.path}: raw_y in {brief(name)} is not the value that ioh ranks, as with a penalty. So only the "
                "best that ioh lists counts, and a run has no value before it."
            )
            pairs = [(run, rows[:0]) for run, rows in pairs]
        return [_as_run(index, content, int(scenario["dimension"]), run, rows) for run, rows in pairs]
    except OSError as error:
        warnings.append(f"{index.path}: {brief(name)} was left out: {error.strerror}.")
    except ValueError as error:
        warnings.append(f"{index.path}: {brief(name)} was left out: {error}.")
    return []


def _shows_the_objective(rows: Floats, run: dict[str, Any], content: dict[str, Any]) -> bool:
    """Return whether the rows agree with the best that ioh lists: none is better, and its own row has its value."""
    best = float(run["best"]["y"])
    is_close = np.isclose(rows[:, 1], best, rtol=_DIGITS_LOST, atol=_DIGITS_LOST)
    is_better = rows[:, 1] > best if content["maximization"] else rows[:, 1] < best
    is_the_best = rows[:, 0] == float(run["best"]["evals"])
    return not ((is_better | is_the_best) & ~is_close).any()


def _variant(content: dict[str, Any]) -> str | None:
    """Return all that a log says of its algorithm, or None if that was given no name."""
    if content["algorithm"]["name"] == _DEFAULT_NAME:
        return None
    return json.dumps([content["algorithm"], content.get("experiment_attributes")], sort_keys=True)


def _as_run(index: IndexFile, content: dict[str, Any], dimension: int, run: dict[str, Any], rows: Floats) -> LoggedRun:
    spent = int(run["evals"])
    best = [float(run["best"]["evals"]), float(run["best"]["y"])]
    if max([best[0], *rows[:, 0]]) > spent:
        raise ValueError(f"the rows of a run do not fit its {counted(spent, 'evaluation')}")
    # The rows have ten decimals, and the list has the best value in full.
    is_best = rows[:, 0] == best[0]
    later = rows[:, 0] > best[0]
    return LoggedRun(
        algorithm=str(content["algorithm"]["name"]),
        folder=index.path.parent,
        problem=_problem(content, dimension, int(run["instance"])),
        rows=np.vstack([rows[~is_best & ~later], best]),
        spent=spent,
        # By default each improvement is logged. With other triggers, the best evaluation may have no row.
        logs_every_hit=bool(is_best.any()),
        variant=_variant(content),
    )


def _problem(content: dict[str, Any], dimension: int, instance: int) -> ProblemEntry:
    number = int(content["function_id"])
    name = printable(str(content["function_name"]))
    if content.get("suite", "unknown_suite") in _BBOB_SUITES and (number, name) in enumerate(_BBOB_NAMES, 1):
        return bbob_problem(number, dimension, instance)
    # `raw_y` is the value before an instance shifts or scales it, so all instances can be one problem.
    settings = {IMPORTED: True, "maximize": bool(content["maximization"])}
    return ProblemEntry(f"f{number} {name}", dimension, settings)


def _blocks(text: str) -> list[Floats]:
    blocks = []
    for block in re.split(r"(?m)^(?=evaluations\b)", text)[1:]:
        header, *lines = block.split("\n")
        if "raw_y" not in header.split():
            raise ValueError("it has no column raw_y")
        blocks.append(read_rows([line for line in lines if line.strip()], header.split().index("raw_y")))
    return blocks
