"""From a config file to an Experiment."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cnrga_cli.config import values
from cnrga_cli.config.algorithms import read_algorithms, read_seeds
from cnrga_cli.config.document import read_document
from cnrga_cli.config.pairing import Pairing, pair
from cnrga_cli.config.problems import read_problems
from cnrga_cli.config.suites import names_a_suite
from cnrga_cli.core import auto
from cnrga_cli.core.limits import MOST_EVALUATIONS, MOST_JOBS, diagnostics_bytes, memory_needed
from cnrga_cli.core.parameters import MEMORY_THRESHOLD
from cnrga_cli.core.setup_warnings import cannot_take_noise, cannot_take_several_objectives, setup_warnings
from cnrga_cli.errors import warn
from cnrga_cli.escapes import command_line, file_name, printable
from cnrga_cli.experiment.configuration import Config
from cnrga_cli.simulator.user_code import find_code
from cnrga_cli.storage.plan import (
    MOST_BUDGETS,
    MOST_CHECKPOINTS,
    MOST_RUNS,
    Experiment,
    ProblemKey,
)

_KEYS = (
    *("name", "suite", "functions", "dimension", "instances", "fingerprint", "problems"),
    *("max_fes", "max_fes_per_dimension", "independent_budgets", "checkpoints", "diagnostics"),
    *("memory_threshold", "seeds", "algorithms", "journal", "jobs", "workers", "max_time"),
)


def load_config(path: Path, runs_here: bool = True, out: Path | None = None, workers: int | None = None) -> Config:
    """Check everything that can be checked without running. This imports the user's code that the config names.

    `out` is a folder for the results, in place of results/<name>. `workers` overrides the config's.
    """
    find_code.cache_clear()
    root = read_document(path)
    config = root.fields(_KEYS)
    for item in config["problems"].items() if "problems" in config else ():
        if isinstance(item.value, dict) and (table := item.fields(("table",), others=True).get("table")):
            raise table.error(f"its experiments are made by hand. Use: {command_line(['cnrga', 'suggest', path])}")
    has_suite = names_a_suite(config)
    if has_suite and "algorithms" not in config:
        raise root.error("the key 'algorithms' is missing. Only your own problems can do without it.")
    per_dimension = "max_fes_per_dimension" in config
    if per_dimension and "max_fes" in config:
        raise config["max_fes_per_dimension"].error("give this or max_fes, not both.")
    if (budget_node := config.get("max_fes") or config.get("max_fes_per_dimension")) is None:
        raise root.error("the key 'max_fes' is missing.")
    folder = Path(os.path.abspath(path.parent))

    def flag(key: str) -> bool:
        return key in config and values.flag(config[key])

    name = values.name(config["name"]) if "name" in config else printable(path.stem)
    seeds = read_seeds(config["seeds"]) if "seeds" in config else (1,)
    jobs, own_workers = (
        values.whole(config[key], 1, MOST_JOBS) if key in config else None for key in ("jobs", "workers")
    )
    workers = workers or own_workers
    threshold = None
    if "memory_threshold" in config:
        threshold = values.parameter(config["memory_threshold"], MEMORY_THRESHOLD)
    independent = flag("independent_budgets")
    journal = flag("journal")
    max_time = values.seconds(config["max_time"]) if "max_time" in config else None
    if max_time and "journal" in config and not journal:
        raise config["max_time"].error("a run that is stopped can resume only from its journal. Set `journal: true`.")
    listed = config.get("algorithms", replace(root, value="auto"))
    problems = read_problems(config, root, folder)
    candidates = [*dict.fromkeys(name for problem in problems for name in auto.candidates(problem.outputs))]
    algorithms = read_algorithms(listed, threshold, folder, candidates)
    factor = max(problem.dimension for problem in problems) if per_dimension else 1
    budgets = tuple(sorted(values.wholes(budget_node, 1, MOST_EVALUATIONS // factor, MOST_BUDGETS, large=True)))

    def budget_at(dimension: int) -> int:
        return budgets[-1] * (dimension if per_dimension else 1)

    results = out or Path("results", file_name(name))
    pairings = pair(algorithms, problems, budget_at, results)
    if "journal" not in config:
        journal = max_time is not None
    runs = sum(
        len(own) * len(entry.seeds or seeds) * (len(budgets) if independent or entry.needs_budget else 1)
        for entry, _, own in pairings
    )
    if runs > MOST_RUNS:
        blamed = config.get("seeds", listed)
        raise blamed.error(f"{runs:,} runs are over the limit of {MOST_RUNS:,}. Use fewer seeds, or split the config.")
    busy = workers if workers and any(problem.objective for problem in problems) else 1
    memory = max(_check(pairing, budget_at, busy, runs_here) for pairing in pairings)
    if flag("diagnostics") and runs_here:
        with config["diagnostics"].blamed():
            memory += diagnostics_bytes(budget_at(factor))

    cells: dict[tuple[str, ProblemKey], tuple[int, ...]] = {}
    for entry, _, own in pairings:
        for cell in ((entry.label, problem.key) for problem in own):
            cells[cell] = tuple(dict.fromkeys([*cells.get(cell, ()), *(entry.seeds or seeds)]))
    places = {problem.key: place for place, problem in enumerate(problems)}
    experiment = Experiment(
        name,
        {entry.label: entry for entry, _, _ in pairings},
        {problem.key: problem for problem in problems},
        budgets,
        independent,
        dict(sorted(cells.items(), key=lambda item: places[item[0][1]])),
        per_dimension,
        even_checkpoints=values.whole(config["checkpoints"], 1, MOST_CHECKPOINTS) if "checkpoints" in config else 1,
        config_file=_seen_from(results, path),
        diagnostics=flag("diagnostics"),
    )
    return Config(experiment, results, folder, journal, jobs, workers, memory, max_time, "journal" in config)


def _seen_from(folder: Path, path: Path) -> str:
    """Return the path relative to the folder, or "" if there is no way between them, as from one drive to another."""
    with suppress(ValueError):
        return printable(Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix())
    return ""


def _check(pairing: Pairing, budget_at: Callable[[int], int], workers: int, runs_here: bool) -> int:
    """Refuse what cannot run, and remark on what is wasteful. Returns the bytes that a run needs on this machine."""
    entry, node, problems = pairing
    if not entry.takes_x0 and any("x0" in problem.settings for problem in problems):
        raise node.error(f"{entry.title} cannot accept changed points, so it cannot be given a problem's x0.")
    if not entry.learns and any("noisy" in problem.settings for problem in problems):
        raise node.error(cannot_take_noise(entry.title))
    if not entry.takes_several_objectives and any(problem.outputs.has_front for problem in problems):
        raise node.error(cannot_take_several_objectives(entry.title))
    sizes = sorted(
        {(each.dimension, each.stated.variables.count if each.stated else 0) for each in problems}, reverse=True
    )
    are_conditional = all(each.stated and each.stated.variables.conditions for each in problems)
    found = (
        [*setup_warnings(entry.title, entry.settings, size, count, budget_at(size), workers, are_conditional)]
        for size, count in sizes
    )
    for remark in next(filter(None, found), []):
        warn(f"{node.file}:{node.line}: {remark}")
    with node.blamed():
        return memory_needed(entry.settings, sizes[0][0], budget_at(sizes[0][0])) if runs_here else 0
