"""From a config file to an Experiment."""

import os
from dataclasses import dataclass
from pathlib import Path

from cnrga_cli.core.limits import MOST_EVALUATIONS, memory_needed
from cnrga_cli.core.parameters import MEMORY_THRESHOLD
from cnrga_cli.core.remarks import remarks
from cnrga_cli.errors import warn
from cnrga_cli.experiment.config import values
from cnrga_cli.experiment.config.algorithms import read_algorithms, read_seeds
from cnrga_cli.experiment.config.document import read_document
from cnrga_cli.experiment.config.problems import read_problems
from cnrga_cli.experiment.plan import MOST_BUDGETS, MOST_RUNS, Experiment
from cnrga_cli.problems.user_code import find_code
from cnrga_cli.text import printable

MOST_JOBS = 4096
_KEYS = (
    *("name", "suite", "functions", "dimension", "instances", "problems"),
    *("max_fes", "max_fes_per_dimension", "independent_budgets"),
    *("memory_threshold", "seeds", "algorithms", "journal", "jobs", "workers", "max_time"),
)


@dataclass(frozen=True)
class Config:
    """An experiment, and the choices about running it that leave its results alone."""

    experiment: Experiment
    journal: bool
    #: Runs at a time, and evaluations at a time within a run, if the user has said so.
    jobs: int | None
    workers: int | None
    #: Roughly what the largest run needs; 0 where runs are not for this machine.
    bytes_per_run: int
    #: Seconds that one call may spend on a run.
    max_time: float | None = None

    @property
    def careful(self) -> bool:
        """Whether evaluations that may share files are kept apart. `jobs`, or more than one worker, waives that."""
        return self.jobs is None and self.workers in (None, 1)


def load_config(path: Path, runs_here: bool = True) -> Config:
    """Check everything that can be checked without running. This imports the user's code that the config names."""
    find_code.cache_clear()
    root = read_document(path)
    config = root.fields(_KEYS, required=["algorithms"])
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
    jobs, workers = (values.whole(config[key], 1, MOST_JOBS) if key in config else None for key in ("jobs", "workers"))
    threshold = MEMORY_THRESHOLD.default
    if "memory_threshold" in config:
        threshold = values.parameter(config["memory_threshold"], MEMORY_THRESHOLD)
    independent, journal = flag("independent_budgets"), flag("journal")
    max_time = values.seconds(config["max_time"]) if "max_time" in config else None
    if max_time and "journal" in config and not journal:
        raise config["max_time"].error("a run that is stopped can go on only from its journal. Set `journal: true`.")
    journal = journal or max_time is not None
    algorithms = read_algorithms(config["algorithms"], threshold, folder)
    problems = read_problems(config, root, folder)
    dimension = max(problem.dimension for problem in problems)
    factor = dimension if per_dimension else 1
    budgets = tuple(sorted(values.wholes(budget_node, 1, MOST_EVALUATIONS // factor, MOST_BUDGETS, large=True)))

    runs = len(problems) * sum(
        len(entry.seeds or seeds) * (len(budgets) if independent or entry.needs_budget else 1)
        for entry, _ in algorithms
    )
    if runs > MOST_RUNS:
        blamed = config.get("seeds", config["algorithms"])
        raise blamed.error(f"{runs:,} runs are over the limit of {MOST_RUNS:,}. Use fewer seeds, or split the config.")
    for entry, node in algorithms if any("x0" in problem.settings for problem in problems) else []:
        if not entry.takes_x0:
            raise node.error(f"{entry.title} cannot accept changed points, so it cannot be given a problem's x0.")
    sizes = {(problem.dimension, problem.variables.count if problem.variables else 0) for problem in problems}
    busy = workers if workers and "problems" in config else 1
    for entry, node in algorithms:
        found = (
            [*remarks(entry.title, entry.settings, size, count, budgets[-1] * (size if per_dimension else 1), busy)]
            for size, count in sorted(sizes, reverse=True)
        )
        for remark in next(filter(None, found), []):
            warn(f"{node.file}:{node.line}: {remark}")
    memory = 0
    for entry, node in algorithms if runs_here else []:
        with node.blamed():
            memory = max(memory, memory_needed(entry.settings, dimension, budgets[-1] * factor))

    experiment = Experiment(
        name,
        {entry.label: entry for entry, _ in algorithms},
        {problem.key: problem for problem in problems},
        budgets,
        independent,
        {(entry.label, problem.key): entry.seeds or seeds for problem in problems for entry, _ in algorithms},
        per_dimension,
    )
    return Config(experiment, journal, jobs, workers, memory, max_time)
