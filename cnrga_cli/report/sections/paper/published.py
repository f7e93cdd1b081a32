"""The published figures, and which of our runs they may be set beside."""

import csv
import math
from functools import cache
from importlib.resources import files
from typing import Any

from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.report.load.competition import is_cec2013
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.storage.plan import ProblemEntry

DIMENSION, RUNS, FINAL, FUNCTIONS = 30, 30, 100_000, 28
#: Its memory threshold, MT.
THRESHOLD = 10_000
VARIANTS = ("cnrga", "cnrga-lru", "cnrga-r")
BASELINES = ("rga", "spso2011")
#: Half a unit in the last of the paper's two decimals.
_ROUNDING = 0.005


def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(files(__package__).joinpath(f"{name}.csv").read_text("utf-8").splitlines()))


def _key(row: dict[str, str]) -> tuple[str, int, int]:
    return row["algorithm"], int(row["function"]), int(row["max_fes"])


@cache
def fitness() -> dict[tuple[str, int, int], tuple[float, float]]:
    """Return the paper's mean and SD by algorithm, function and budget. 91 cells of Tables 7 and 8 were unreadable, and
    are absent.
    """
    return {_key(row): (float(row["mean"]), float(row["sd"])) for row in _rows("fitness")}


@cache
def mutation_ratios(measure: str) -> dict[tuple[str, int, int], float]:
    rows = _rows("mutation_ratios")
    return {_key(row): float(row["cnrga_over_algorithm"]) for row in rows if row["measure"] == measure}


@cache
def seconds() -> dict[tuple[str, int, int], float]:
    return {_key(row): float(row["seconds"]) for row in _rows("running_time")}


def time_ratio(algorithm: str, function: int, budget: int) -> float | None:
    pruned = seconds().get((algorithm, function, budget))
    return pruned / seconds()["cnrga", function, budget] if pruned else None


@cache
def prune_lists() -> dict[int, dict[str, float]]:
    return {int(row["max_fes"]): {key: float(value) for key, value in row.items()} for row in _rows("prune_lists")}


@cache
def marks() -> dict[tuple[str, str, int], str]:
    """Return the paper's +, 0 or - by variant, baseline and function."""
    return {(row["algorithm"], row["baseline"], int(row["function"])): row["mark"] for row in _rows("significance")}


def margin(our_sd: float, our_runs: int, their_sd: float) -> float:
    """Return three standard errors. Two means agree if they differ by less."""
    return 3 * math.sqrt(our_sd**2 / our_runs + their_sd**2 / RUNS + _ROUNDING**2)


def function_of(problem: ProblemEntry) -> int:
    """Return the function's number in the paper, or 0."""
    return problem.settings["function"] if is_cec2013(problem) and problem.dimension == DIMENSION else 0


def algorithm_of(analysis: Analysis, label: str, any_swarm: bool = False) -> str:
    """Return the algorithm's id if it has the paper's settings, or ""."""
    settings = dict(analysis.settings(label))
    name = settings.pop("name")
    if name not in VARIANTS + BASELINES or not any(map(function_of, analysis.problems)):
        return ""
    swarm = {"swarm": settings["swarm"]} if any_swarm and "swarm" in settings else {}
    return name if settings == ALGORITHMS[name].settings(swarm) else ""


def labels(analysis: Analysis) -> dict[str, str]:
    """Return our label for each of the paper's algorithms that the analysis has."""
    return {name: label for label in reversed(analysis.labels) if (name := algorithm_of(analysis, label))}


def has_variants(analysis: Analysis) -> bool:
    return set(VARIANTS) <= set(labels(analysis))


def compared_variants(analysis: Analysis) -> list[str]:
    """Return the labels of the variants, if the analysis compares them on CEC 2013 as the paper does,
    at whatever size.
    """
    if has_variants(analysis):
        return [labels(analysis)[name] for name in VARIANTS]
    variants = [label for label in analysis.labels if _has_papers_rules(analysis.settings(label))]
    each_once = len({analysis.settings(label)["name"] for label in variants}) == len(variants)
    return variants if len(variants) > 1 and each_once and any(map(is_cec2013, analysis.problems)) else []


def _has_papers_rules(settings: dict[str, Any]) -> bool:
    """Return whether it is one of the variants, with its own pruning and mutation."""
    if settings["name"] not in VARIANTS or "mutation" in settings:
        return False
    return bool(settings["non_revisiting"] == ALGORITHMS[settings["name"]].built_in_archive)


def numbered(analysis: Analysis, number: str, title: str) -> str:
    """Return the title, under its number in the paper if the analysis has the paper's three variants."""
    return f"{number}. {title}" if has_variants(analysis) else title
