"""The algorithms by name, with their parameters. Importing this loads none of them, so configs are checked quickly."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any

from cnrga_cli.core.parameters import (
    ARCHIVE_KEYS,
    ARCHIVE_PARAMETERS,
    MEMORY_THRESHOLD,
    MUTATION,
    NON_REVISITING,
    OVERLAP,
    PRUNING,
    Parameter,
)
from cnrga_cli.errors import InputError, unknown


@dataclass(frozen=True)
class Algorithm:
    id: str
    #: The spelling that reports print.
    title: str
    summary: str
    #: "module:Class" below `cnrga_cli`.
    home: str
    own_parameters: tuple[Parameter, ...] = ()
    aliases: tuple[str, ...] = ()
    #: The pruning of an archive that is part of the algorithm.
    built_in_archive: str | None = None
    #: Which of `pruning` and `mutation` it takes as parameters of its own.
    open_rules: tuple[Parameter, ...] = ()
    #: The pruning of the archive that it goes behind unless `non_revisiting` says otherwise.
    default_archive: str | None = None
    accepts_changed_points: bool = True
    takes_x0: bool = True
    #: Whether a seed gives the same points on every machine, and with every version of the libraries.
    repeatable: bool = True
    #: Whether its schedule depends on the budget, so that a checkpoint is no run to that budget.
    needs_budget: bool = False
    #: Whether such a run can still go on to a larger budget, with a plan for each; see `CNrMA.plan_for`.
    extendable: bool = False
    #: Whether its state is its table of evaluations, so that it learns from a journal and does not replay it.
    learns: bool = False
    takes_several_objectives: bool = False
    #: The optional module that it needs, and the extra that brings it.
    needs: tuple[str, str] | None = None

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters that have an effect on it."""
        if self.built_in_archive:
            return (*self.own_parameters, *self.open_rules, MEMORY_THRESHOLD, OVERLAP)
        return self.own_parameters + (ARCHIVE_PARAMETERS if self.accepts_changed_points else ())

    @property
    def accepted_parameters(self) -> dict[str, Parameter]:
        """Every algorithm accepts the archive's parameters, so one set of arguments can serve a whole comparison."""
        return {each.name: each for each in self.own_parameters + self.open_rules + ARCHIVE_PARAMETERS}

    def check_parameter(self, name: str, value: Any) -> Any:
        if name not in self.accepted_parameters:
            raise InputError(f"{self.title}: {self.unknown_parameter(name)}")
        if name == NON_REVISITING.name and isinstance(value, Mapping):
            return self._check_archive_keys(value)
        value = self.accepted_parameters[name].check(value)
        if name == NON_REVISITING.name:
            self._check_pruning(value)
        return value

    def unknown_parameter(self, name: str) -> str:
        if name == PRUNING.name and self.built_in_archive:
            return "it has a pruning of its own. For another, choose cnrga."
        if name in (PRUNING.name, MUTATION.name) and self.accepts_changed_points:
            return f"{name} belongs to the archive. Put it inside non_revisiting, as in {{{name}: ...}}."
        return unknown("parameter", name, [parameter.name for parameter in self.parameters])

    def _check_archive_keys(self, given: Mapping[str, Any]) -> dict[str, Any]:
        known = {parameter.name: parameter for parameter in ARCHIVE_KEYS}
        other_keys = [key for key in given if key not in known]
        if other_keys:
            raise InputError(f"{NON_REVISITING.name}: {unknown('key', other_keys[0], known)}")
        checked = {key: known[key].check(value) for key, value in given.items()}
        if not self.built_in_archive:
            checked.setdefault(PRUNING.name, PRUNING.default)
        self._check_pruning(checked.get(PRUNING.name))
        return checked

    def _check_pruning(self, pruning: Any) -> None:
        if pruning in (None, self.built_in_archive) or PRUNING in self.open_rules:
            return
        name = NON_REVISITING.name
        if self.built_in_archive or self.learns:
            raise InputError(f"{name}: {self.title} has its own archive. Choose cnrga, cnrga-lru or cnrga-r.")
        if not self.accepts_changed_points:
            raise InputError(
                f"{name}: {self.title} cannot accept changed points, and the archive replaces revisits by mutants."
                " Leave the setting out."
            )

    def settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return every setting that affects results, defaults included, and no other.

        The archive's pruning is `non_revisiting`, however it was given. There is a `mutation` only if it is a user's.
        """
        checked = _flattened({name: self.check_parameter(name, value) for name, value in given.items()})
        chosen = list(self.own_parameters)
        if self.built_in_archive:
            pruning = checked.get(NON_REVISITING.name) or self.built_in_archive
        else:
            pruning = checked.get(NON_REVISITING.name, self.default_archive)
        if pruning:
            checked[NON_REVISITING.name] = pruning
            chosen += [NON_REVISITING, OVERLAP] if pruning == "full" else ARCHIVE_PARAMETERS
            chosen += [MUTATION] if checked.get(MUTATION.name) else []
        elif self.default_archive:
            chosen.append(NON_REVISITING)
        return {parameter.name: checked.get(parameter.name, parameter.default) for parameter in chosen}

    def load(self) -> type[Any]:
        """Import and return the algorithm's class."""
        return resolve_name(f"cnrga_cli.{self.home}")


def _flattened(parameters: dict[str, Any]) -> dict[str, Any]:
    """Move the keys of a `non_revisiting` mapping up beside the others, and call the pruning `non_revisiting`."""
    flat = dict(parameters)
    inner = flat.pop(NON_REVISITING.name) if isinstance(flat.get(NON_REVISITING.name), dict) else {}
    for name, value in inner.items():
        if flat.setdefault(name, value) != value:
            raise InputError(f"{name}: it is set both inside non_revisiting and beside it. Remove one.")
    if PRUNING.name in flat:
        pruning = flat.pop(PRUNING.name)
        if flat.get(NON_REVISITING.name) not in (None, pruning):
            raise InputError("pruning: non_revisiting names another. Remove one.")
        flat[NON_REVISITING.name] = pruning
    return flat


def population(default: int | None, least: int = 2, meaning: str = "members") -> Parameter:
    return Parameter("population", default, meaning, int, least, 1_000_000)


_GA = (population(100), Parameter("crossover_rate", 0.5, "chance that a pair swaps a gene"))
_RGA = (
    population(100),
    Parameter("crossover_rate", 0.7, "children a generation, as a share of the population", most=10),
    Parameter("mutation_rate", 0.3, "mutants a generation, as a share of the population", most=10),
    Parameter("tournament", 3, "members that compete to be a parent", int, 1, 1000),
    Parameter("blend", 0.4, "α of the BLX-α crossover", most=10),
    Parameter("mutated_genes", 0.1, "share of a mutant's genes that move, rounded up"),
    Parameter("mutation_step", 0.1, "SD of a gene's move, as a share of its range", most=10),
)
_SPSO = (
    Parameter("swarm", 40, "particles", int, 2, 10_000),
    Parameter("inertia", 1 / (2 * math.log(2)), "w, the share of its velocity that a particle keeps"),
    Parameter("acceleration", 0.5 + math.log(2), "c, the pull of the best positions", most=10),
    Parameter("informants", 3, "K, about how many others each particle informs", int, 0, 10_000),
)
_LSHADE = (
    Parameter("population_factor", 18.0, "first population over the dimension", least=0.01, most=1000),
    Parameter("final_population", 4, "population when the budget ends", int, 4, 1_000_000),
    Parameter("history", 6, "H, remembered pairs of F and CR", int, 1, 10_000),
    Parameter("best_share", 0.11, "p, the share of the population that counts as best"),
    Parameter("archive_rate", 2.6, "replaced parents kept, over the population", most=100),
)
_LSRTDE = (replace(_LSHADE[0], default=20.0),)
_NSGA2 = (
    population(100),
    Parameter("crossover_rate", 0.9, "chance that a pair is crossed"),
    Parameter("crossover_index", 15.0, "η of the simulated binary crossover", most=1000),
    Parameter("mutation_index", 20.0, "η of the polynomial mutation", most=1000),
)
_CMAES = (
    population(None, 4, "of the first start; by default 4 + 3 ln D"),
    Parameter("sigma", 0.25, "first step size, as a share of each range", least=1e-12),
    Parameter("population_growth", 2.0, "factor at each restart", least=1, most=10),
)

ALGORITHMS = {
    algorithm.id: algorithm
    for algorithm in (
        Algorithm(
            "cnrbo",
            "cNrBO",
            "for a few hundred costly evaluations: models of the value and each constraint",
            "cnrbo.optimizer:CNrBO",
            (replace(MEMORY_THRESHOLD, meaning="the most evaluations held"),),
            accepts_changed_points=False,
            repeatable=False,
            learns=True,
            takes_several_objectives=True,
        ),
        Algorithm(
            "cnrma",
            "cNrMA",
            "for thousands of evaluations: one-gene moves, CMA-ES and L-SRTDE with an archive",
            "core.algorithms.cnrma:CNrMA",
            built_in_archive="lru",
            needs_budget=True,
            extendable=True,
        ),
        Algorithm(
            "cnrga",
            "cNrGA",
            "non-revisiting GA that keeps every point, unless you give it a pruning",
            "core.algorithms.cnrga:CNrGA",
            _GA,
            built_in_archive="full",
            open_rules=(PRUNING, MUTATION),
        ),
        Algorithm(
            "cnrga-lru",
            "cNrGA/CM/LRU",
            "cNrGA in constant memory, pruning the least recently used",
            "core.algorithms.cnrga:CNrGALRU",
            _GA,
            ("lru",),
            built_in_archive="lru",
            open_rules=(MUTATION,),
        ),
        Algorithm(
            "cnrga-r",
            "cNrGA/CM/R",
            "cNrGA in constant memory, pruning at random",
            "core.algorithms.cnrga:CNrGARandom",
            _GA,
            ("r",),
            built_in_archive="random",
            open_rules=(MUTATION,),
        ),
        Algorithm("rga", "RGA", "real-coded GA", "core.algorithms.rga:RGA", _RGA),
        Algorithm(
            "spso2011", "SPSO 2011", "standard particle swarm", "core.algorithms.spso2011:SPSO2011", _SPSO, ("spso",)
        ),
        Algorithm(
            "lshade",
            "L-SHADE",
            "adaptive differential evolution with a shrinking population",
            "core.algorithms.lshade:LSHADE",
            _LSHADE,
            needs_budget=True,
        ),
        Algorithm(
            "lsrtde",
            "L-SRTDE",
            "differential evolution that adapts to its success rate",
            "core.algorithms.lsrtde:LSRTDE",
            _LSRTDE,
            needs_budget=True,
        ),
        Algorithm(
            "ipop",
            "IPOP-aCMA-ES",
            "our compiled CMA-ES, restarted with a growing population",
            "core.algorithms.ipop:IPOP",
            _CMAES,
        ),
        Algorithm(
            "cmaes",
            "IPOP-CMA-ES",
            "pycma's CMA-ES, restarted with a growing population",
            "core.algorithms.cmaes:CMAES",
            _CMAES,
            accepts_changed_points=False,
            repeatable=False,
            needs=("cma", "cma"),
        ),
        Algorithm(
            "nsga2",
            "NSGA-II",
            "for several cheap objectives; with non_revisiting = lru unless set to null",
            "core.algorithms.nsga2:NSGA2",
            _NSGA2,
            default_archive="lru",
            takes_several_objectives=True,
        ),
        Algorithm(
            "random",
            "Random search",
            "uniform sampling, the floor for any comparison",
            "core.algorithms.random_search:RandomSearch",
            (population(100, 1, "points a batch"),),
        ),
        Algorithm(
            "lhs",
            "Latin hypercube",
            "no optimizer: it samples the box, and the report says what matters",
            "core.algorithms.latin_hypercube:LatinHypercube",
            needs_budget=True,
            takes_several_objectives=True,
        ),
    )
}


def find_algorithm(name: object) -> Algorithm:
    """Look an algorithm up by id, title or alias, whatever the letter case and punctuation."""
    bare = _bare(name)
    for algorithm in ALGORITHMS.values():
        if bare in map(_bare, (algorithm.id, algorithm.title, *algorithm.aliases)):
            return algorithm
    spellings = [spelling for algorithm in ALGORITHMS.values() for spelling in (algorithm.title, algorithm.id)]
    raise InputError(unknown("algorithm", name, [*spellings, "auto"]))


def entry_of(chosen: object) -> Algorithm | None:
    """Return the entry of one of our optimizers that work in generations, or of its subclass.

    This imports none of them.
    """
    entry = getattr(chosen, "_algorithm", None)
    return entry if isinstance(chosen, type) and isinstance(entry, Algorithm) else None


def is_auto(name: object) -> bool:
    """Return whether the name is `auto`, which is no algorithm of its own; see `core.auto`."""
    return isinstance(name, str) and _bare(name) == "auto"


def _bare(name: object) -> str:
    return re.sub(r"[\s_/\-–]", "", str(name).lower())
