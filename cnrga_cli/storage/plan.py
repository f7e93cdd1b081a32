"""An experiment, and the runs that it consists of."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from cnrga_cli.core.parameters import as_parameters
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.escapes import file_name
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.starts import Starts
from cnrga_cli.problem.units import with_unit
from cnrga_cli.simulator.edits.model_version import CODE_SETTINGS
from cnrga_cli.simulator.program import Program
from cnrga_cli.simulator.user_code import UserCode
from cnrga_cli.storage.cec_protocols import CEC2013, OF_SUITE, CheckpointLayout
from cnrga_cli.suites.registry import SUITES

MOST_RUNS = 1_000_000
MOST_ALGORITHMS = 10_000
MOST_PROBLEMS = 20_000
MOST_BUDGETS = 1000
MOST_CHECKPOINTS = 10_000

#: In place of an algorithm's name, for the experiments in a user's table.
BY_HAND = "by hand"

#: A problem's name and dimension.
ProblemKey = tuple[str, int]


@dataclass(frozen=True)
class AlgorithmEntry:
    label: str
    title: str
    #: All that affects its results.
    settings: dict[str, Any]
    needs_budget: bool
    #: The `fingerprint` lines that have accepted its code, the newest last. A config gives only its own.
    accepted: tuple[str, ...] = ()
    #: If a `sweep` made it: what its labels begin with, and its value of each swept parameter, as text.
    sweep: str = ""
    swept: dict[str, str] = field(default_factory=dict)
    # The rest is for running it, and is not stored.
    seeds: tuple[int, ...] | None = None
    code: UserCode | None = None
    #: Its archive's pruning rule and mutation, if they are the user's, by their names in `settings`.
    rules: dict[str, UserCode] = field(default_factory=dict)
    takes_x0: bool = True
    takes_several_objectives: bool = False

    @property
    def parameters(self) -> dict[str, Any]:
        """Its parameters as a config states them, the user's own included."""
        others = ("name", "parameters", *CODE_SETTINGS)
        ours = as_parameters({key: value for key, value in self.settings.items() if key not in others})
        return self.settings.get("parameters", {}) | ours

    @property
    def extendable(self) -> bool:
        known = ALGORITHMS.get(self.settings["name"])
        return known is not None and known.extendable

    @property
    def learns(self) -> bool:
        known = ALGORITHMS.get(self.settings["name"])
        return known is not None and known.learns

    @property
    def samples(self) -> bool:
        """Whether the algorithm surveys the box, and seeks nothing."""
        return bool(self.settings["name"] == "lhs")

    @cached_property
    def folder(self) -> str:
        return file_name(self.label)


@dataclass(frozen=True)
class ProblemEntry:
    name: str
    dimension: int
    #: All that affects its results.
    settings: dict[str, Any]
    #: If `x0` has values: whether they are `stale`, and how many of its designs are `unevaluated`. Unless they are
    #: stale, also its best `design` as run files write it with its `outcome`; and with several objectives its `front`,
    #: with the numbers of each `design`, and its `outcome`.
    best_of_x0: dict[str, Any] = field(default_factory=dict)
    #: As for an algorithm.
    accepted: tuple[str, ...] = ()
    #: How many designs `x0` has, if there is one.
    x0_size: int | None = None
    # The rest is for running it, and is not stored.
    objective: UserCode | Program | None = None
    batch: bool = True
    #: The problem as a config states it; see `definition`.
    stated: Problem | None = None
    starts: Starts | None = None
    patience: int | None = None
    #: These are stored too, but affect no result.
    units: dict[str, str] = field(default_factory=dict)

    @property
    def key(self) -> ProblemKey:
        return self.name, self.dimension

    @property
    def in_suite(self) -> tuple[str, int, int, int | None]:
        return self.settings["suite"], self.settings["function"], self.dimension, self.settings.get("instance")

    @property
    def has_optimum(self) -> bool:
        if "suite" in self.settings:
            return self.settings["function"] not in SUITES[self.settings["suite"]].without_optimum
        return self.settings.get("optimum_value") is not None

    @property
    def optimum_value(self) -> float | None:
        """The optimum as the config states it. A suite's is not known without loading that."""
        return self.settings.get("optimum_value")

    @property
    def is_program(self) -> bool:
        return "command" in self.settings or "steps" in self.settings

    @property
    def has_table(self) -> bool:
        """Whether its experiments are made by hand."""
        return "table" in self.settings

    @property
    def is_fit(self) -> bool:
        return "fit" in self.settings

    @property
    def has_own_folders(self) -> bool:
        return isinstance(self.objective, Program) and self.objective.command.workspace is not None

    @cached_property
    def definition(self) -> Problem:
        """The problem as the config states it, or else as far as the settings tell."""
        return self.stated or Problem.from_settings(self.settings, self.dimension, self.units)

    @cached_property
    def outputs(self) -> Outputs:
        return Outputs.of_settings(self.settings)

    @property
    def sign(self) -> int:
        """The factor that turns the objective's values into ones to minimise."""
        return self.outputs.sign

    def label(self, name: str) -> str:
        """Return the name of a variable or an output, with its unit."""
        return with_unit(name, self.units)

    def objective_label(self, otherwise: str = "value") -> str:
        """Return what tables and axes call the objective.

        `otherwise` serves if the user has given it no name or unit.
        """
        if self.is_fit:
            return "sum of squares"
        name = self.outputs.objectives[0]
        return self.label(name) if self.outputs.named or name in self.units else otherwise

    @property
    def x0_evaluations(self) -> int | None:
        """How many of a run's first evaluations are the designs of `x0`; None without one, or if that is not known."""
        return self.best_of_x0.get("unevaluated") if self.best_of_x0 else self.x0_size

    def was_given(self, point: str) -> bool:
        """Return whether this design, as run files write it, came with its value in `x0`."""
        return self.best_of_x0.get("design") == point

    @cached_property
    def stem(self) -> str:
        return f"{file_name(self.name)}_D{self.dimension}"


@dataclass(frozen=True, slots=True)
class PlannedRun:
    algorithm: AlgorithmEntry
    problem: ProblemEntry
    seed: int
    #: Ascending. The run goes to the last, and the others are read from its checkpoints.
    budgets: tuple[int, ...]
    independent: bool
    #: How many evenly spaced checkpoints it has, beside the usual ones.
    even_checkpoints: int = 1
    diagnostics: bool = False

    @property
    def max_fes(self) -> int:
        return self.budgets[-1]

    @property
    def file(self) -> str:
        """The run's file, relative to the experiment's `runs` or `journals`."""
        budget = f"_fes{self.budgets[0]}" if self.independent or self.algorithm.needs_budget else ""
        return f"{self.algorithm.folder}/{self.problem.stem}{budget}_seed{self.seed}.csv"

    @property
    def journal_file(self) -> str:
        """The run's journal, relative to the experiment's folder."""
        return f"journals/{self.file}"

    @property
    def entropy(self) -> list[int]:
        """What seeds the run: the same for every algorithm, so that the variants share their start."""
        budget = [self.max_fes] if self.independent else []
        return [self.seed, self.problem.dimension, zlib.crc32(self.problem.name.encode()), *budget]

    @property
    def kernels(self) -> list[tuple[str, int]]:
        """The parts of the compiled code that it needs, such as an archive, an algorithm and a suite's function."""
        name, problem = self.algorithm.settings["name"], self.problem.settings
        parts = [("archive", 0)] if self.algorithm.settings.get("non_revisiting") else []
        variables = self.problem.stated.variables.items if self.problem.stated else ()
        if parts and ("step" in problem or any(variable.grid for variable in variables)):
            parts.append(("grids", 0))
        parts += [("rules", 0)] if self.algorithm.rules else []
        parts += [("diagnostics", 0)] if self.diagnostics else []
        parts += [] if self.algorithm.learns else [(name if name in ALGORITHMS else "random", 0)]
        return parts + ([(problem["suite"], problem["function"])] if "suite" in problem else [])

    @property
    def checkpoints(self) -> tuple[int, ...]:
        layout = OF_SUITE.get(self.problem.settings.get("suite", ""), CEC2013)
        threshold = self.algorithm.settings.get("memory_threshold")
        return checkpoints(self.budgets, threshold, layout, self.even_checkpoints)

    def __str__(self) -> str:
        return f"{self.algorithm.title} on {self.problem.name} (D = {self.problem.dimension}), seed {self.seed}"


@lru_cache(maxsize=256)
def checkpoints(
    budgets: tuple[int, ...], memory_threshold: int | None, layout: CheckpointLayout, even: int
) -> tuple[int, ...]:
    """Return the budgets, the competition's points, MT, round numbers over three decades, and the even ones."""
    last = budgets[-1]
    round_numbers = (tenths * 10**power // 10 for power in range(1, 13) for tenths in (10, 15, 20, 30, 50, 70))
    curve = (count for count in round_numbers if 1000 * count >= last)
    marks = {*budgets, *layout.checkpoints(last), *curve, memory_threshold or last}
    marks |= {max(1, last * place // even) for place in range(1, even)}
    return tuple(sorted(mark for mark in marks if mark <= last))


@dataclass(frozen=True)
class Experiment:
    name: str
    algorithms: dict[str, AlgorithmEntry]
    problems: dict[ProblemKey, ProblemEntry]
    budgets: tuple[int, ...]
    independent_budgets: bool
    #: For each algorithm's label and problem.
    seeds: dict[tuple[str, ProblemKey], tuple[int, ...]] = field(repr=False)
    #: Whether a problem's budgets are `budgets` times its dimension.
    per_dimension: bool = False
    #: How many of the largest budgets were added to finished runs, so that an extendable algorithm goes on to them.
    raised: int = 0
    even_checkpoints: int = 1
    #: The config that last ran it, from the results folder; empty if that is not known.
    config_file: str = ""
    #: Whether runs record what goes on inside them.
    diagnostics: bool = False

    @property
    def budget_key(self) -> str:
        return "max_fes_per_dimension" if self.per_dimension else "max_fes"

    def budgets_at(self, dimension: int) -> tuple[int, ...]:
        return tuple(budget * dimension for budget in self.budgets) if self.per_dimension else self.budgets

    def runs(self) -> Iterator[PlannedRun]:
        for (label, key), seeds in self.seeds.items():
            algorithm, problem, sweep = self.algorithms[label], self.problems[key], self.budgets_at(key[1])
            apart = self.independent_budgets or algorithm.needs_budget
            raised = self.raised if algorithm.extendable else 0
            joined = len(sweep) - 1 - raised if apart else 0
            for budgets in [*((budget,) for budget in sweep[:joined]), sweep[joined:]]:
                for seed in seeds:
                    yield PlannedRun(
                        algorithm,
                        problem,
                        seed,
                        budgets,
                        self.independent_budgets,
                        self.even_checkpoints,
                        self.diagnostics,
                    )
