"""manifest.json: which runs a folder is meant to hold, under which settings, and what made them."""

import json
import platform
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from cnrga_cli import __version__
from cnrga_cli.errors import InputError
from cnrga_cli.phrases import as_ranges, from_ranges
from cnrga_cli.storage import upgrade
from cnrga_cli.storage.plan import MOST_CHECKPOINTS, AlgorithmEntry, Experiment, ProblemEntry
from cnrga_cli.tables.decoding import decode

NAME = "manifest.json"


@dataclass(frozen=True)
class Manifest:
    experiment: Experiment
    #: Each distinct set-up that has added runs: package versions, platform and workers.
    environments: list[dict[str, Any]]

    def dumps(self) -> str:
        experiment = self.experiment
        seeds: dict[tuple[str, int], dict[str, str]] = {key: {} for key in experiment.problems}
        for (label, key), chosen in experiment.seeds.items():
            seeds[key][label] = as_ranges(chosen)
        config = {
            "name": experiment.name,
            experiment.budget_key: experiment.budgets,
            "independent_budgets": experiment.independent_budgets,
            "raised_budgets": experiment.raised,
            "checkpoints": experiment.even_checkpoints,
            "file": experiment.config_file,
            "diagnostics": experiment.diagnostics,
            "algorithms": [
                {"label": a.label, "title": a.title, "needs_budget": a.needs_budget, "settings": a.settings}
                | ({"accepted": a.accepted} if a.accepted else {})
                | ({"sweep": a.sweep, "swept": a.swept} if a.swept else {})
                for a in experiment.algorithms.values()
            ],
            "problems": [
                {"name": p.name, "dimension": p.dimension, "settings": p.settings, "seeds": seeds[key]}
                | ({"best_of_x0": p.best_of_x0} if p.best_of_x0 else {})
                | ({"accepted": p.accepted} if p.accepted else {})
                | ({"x0_size": p.x0_size} if p.x0_size else {})
                | ({"units": p.units} if p.units else {})
                for key, p in experiment.problems.items()
            ],
        }
        content = {"format": "cnrga", "format_version": upgrade.FORMAT_VERSION, "config": config}
        return json.dumps(content | {"environments": self.environments}, indent=1, ensure_ascii=False) + "\n"


def read_manifest(folder: Path) -> Manifest:
    path = folder / NAME
    try:
        content = json.loads(decode(path.read_bytes()))
        version = content["format_version"]
        manifest = _parse(content) if version <= upgrade.FORMAT_VERSION else None
    except OSError as error:
        raise InputError(f"{path}: cannot read the manifest: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}: the manifest is damaged ({type(error).__name__}: {error}). Restore it from a copy. "
            "Or delete it, and run the unchanged config again with --adopt."
        ) from None
    if manifest is None:
        raise InputError(
            f"{path}: these results have format version {version}, and cnrga {__version__} reads up to "
            f"{upgrade.FORMAT_VERSION}. Upgrade cnrga."
        )
    return manifest


def _parse(content: dict[str, Any]) -> Manifest:
    config = content["config"]
    algorithms = {
        entry["label"]: _algorithm(upgrade.algorithm_entry(entry, content["format_version"]))
        for entry in config["algorithms"]
    }
    problems, seeds = {}, {}
    for entry in config["problems"]:
        name, dimension = str(entry["name"]), int(entry["dimension"])
        units = dict(entry.get("units", {}))
        best_of_x0 = upgrade.best_of_x0(entry.get("best_of_x0") or {})
        settings = upgrade.problem_settings(entry["settings"], content["format_version"], content["environments"])
        x0_size = int(entry["x0_size"]) if "x0_size" in entry else upgrade.x0_size(settings)
        problem = ProblemEntry(name, dimension, settings, best_of_x0, _accepted(entry), x0_size, units=units)
        problems[problem.key] = problem
        for label, text in entry["seeds"].items():
            seeds[algorithms[label].label, problem.key] = from_ranges(text)
    per_dimension = "max_fes_per_dimension" in config
    budgets = tuple(sorted(map(int, config["max_fes_per_dimension" if per_dimension else "max_fes"])))
    if not (budgets and seeds):
        raise ValueError("it lists no runs")
    title, independent = str(config["name"]), bool(config["independent_budgets"])
    raised = min(int(config.get("raised_budgets", 0)), len(budgets) - 1)
    even, file = min(int(config.get("checkpoints", 1)), MOST_CHECKPOINTS), str(config.get("file", ""))
    experiment = Experiment(title, algorithms, problems, budgets, independent, seeds, per_dimension, raised, even, file)
    experiment = replace(experiment, diagnostics=bool(config.get("diagnostics")))
    keys = ("versions", "platform", "processor", "workers")
    return Manifest(experiment, [{key: entry[key] for key in keys} for entry in content["environments"]])


def _algorithm(entry: dict[str, Any]) -> AlgorithmEntry:
    label, title = str(entry["label"]), str(entry["title"])
    sweep = str(entry.get("sweep", ""))
    swept = dict(entry.get("swept", {}))
    return AlgorithmEntry(label, title, dict(entry["settings"]), entry["needs_budget"], _accepted(entry), sweep, swept)


def _accepted(entry: dict[str, Any]) -> tuple[str, ...]:
    return tuple(map(str, entry.get("accepted", ())))


@cache
def this_environment(workers: int | str) -> dict[str, Any]:
    versions = {"cnrga": __version__, "python": platform.python_version()}
    for package in ("numpy", "scipy", "numba", "cma", "ioh", "minionpy"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    system = f"{platform.system()} {platform.machine()}"
    return {"versions": versions, "platform": system, "processor": processor(), "workers": workers}


def processor() -> str:
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
