"""What an evaluation gives, and the one definition each of *failed*, *feasible* and *better*.

An *outcome* is a row with a number for each of `Outputs.names`, as the user's model gave it. Several outcomes are an
array of shape (n, names). If there is only one name, shape (n,) serves as well, which is the benchmarks' quick way.
"""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from cnrga_cli.errors import InputError, brief, located, unknown
from cnrga_cli.lazy import LazyModule
from cnrga_cli.problem.limits import AT_MOST_0, Limit, read_limit
from cnrga_cli.problem.variable import check_name

if TYPE_CHECKING:
    import numpy as np

    from cnrga_cli.arrays import Booleans, Floats, Integers
else:
    np = LazyModule("numpy")

#: The name of the objective, unless the user gives it another.
VALUE = "value"
#: By direction, the factor that makes an objective a *cost*, of which less is better.
SIGNS = {"min": 1, "max": -1}
MOST_OBJECTIVES = 4
#: On a problem with constraints, feasible costs are cut off here.
WORST_FEASIBLE = 1e100
#: The merit of a violation of 1. Those of all others lie between 1e104 and 1e145.
INFEASIBLE = 1e125


class Side(NamedTuple):
    """One side of one output's limit. It holds where its *excess*, (output - bound) / scale, is at most 0."""

    #: The output's place in an outcome.
    place: int
    bound: float
    #: Negative for a lower bound.
    scale: float


@dataclass(frozen=True)
class EvaluatedDesign:
    """An evaluated design. On a noisy problem its outcome is an estimate."""

    numbers: list[float]
    outcome: tuple[float, ...]
    merit: float
    violation: float = 0.0
    #: Of the objective's estimate.
    standard_error: float = 0.0

    @property
    def value(self) -> float:
        """The objective, in the user's sign."""
        return self.outcome[0]


def merit_of(costs: Any, violations: Any) -> Floats:
    """Return one number that ranks outcomes under constraints: feasible ones by cost, and then the
    others by violation.
    """
    # Square roots are exact to the last bit, and four of them bring any float into a narrow range.
    of_violations = INFEASIBLE * np.sqrt(np.sqrt(np.sqrt(np.sqrt(np.minimum(violations, 1e308)))))
    merits = np.where(violations == 0, np.minimum(costs, WORST_FEASIBLE), of_violations)
    return np.where(np.isnan(costs), np.nan, merits)


@dataclass(frozen=True)
class Outputs:
    objectives: tuple[str, ...] = (VALUE,)
    #: For each objective, one of SIGNS.
    signs: tuple[int, ...] = (1,)
    #: The outputs that the user lists under `constraints`, of which some may be objectives; and the limit of each.
    constraints: tuple[str, ...] = ()
    limits: tuple[Limit, ...] = ()
    #: Whether a design gives other results each time.
    noisy: bool = False
    #: Whether the user has named the objectives.
    named: bool = False

    @classmethod
    def of_settings(cls, settings: Mapping[str, Any]) -> Self:
        """Build it from what a manifest or a journal records."""
        limits = dict.fromkeys(settings.get("constraints", ()), AT_MOST_0.settings) | settings.get("limits", {})
        objectives = dict(settings["objectives"]) if "objectives" in settings else None
        maximize = objectives is None and bool(settings.get("maximize"))
        return cls.read(objectives, limits, bool(settings.get("noisy")), maximize)

    @classmethod
    def read(cls, objectives: Any = None, constraints: Any = None, noisy: Any = None, maximize: bool = False) -> Self:
        """Build it from the arguments of `minimize` and `CNrBO`."""
        if not (noisy is None or type(noisy).__name__ == "bool"):
            raise InputError(f"noisy: expected True or False, got {brief(noisy)}.")
        if objectives is None:
            directions = {VALUE: "max" if maximize else "min"}
        elif maximize:
            raise InputError("maximize: `objectives` gives the direction already. Write `max` there.")
        else:
            with located("objectives"):
                directions = _read_directions(objectives)
        limits = _read_limits(() if constraints is None else constraints, directions if objectives else {})
        return cls(
            objectives=tuple(directions),
            signs=tuple(SIGNS[direction] for direction in directions.values()),
            constraints=tuple(limits),
            limits=tuple(limits.values()),
            noisy=bool(noisy),
            named=objectives is not None,
        )

    @property
    def settings(self) -> dict[str, Any]:
        """What a manifest or a journal records. Unnamed objectives have the key `maximize` instead."""
        directions = {sign: direction for direction, sign in SIGNS.items()}
        objectives = [[name, directions[sign]] for name, sign in zip(self.objectives, self.signs, strict=True)]
        limits = {name: limit.settings for name, limit in self.limit_of.items()}
        settings = {
            "objectives": objectives if self.named else [],
            "constraints": [*self.constraints],
            "limits": {} if set(self.limits) == {AT_MOST_0} else limits,
            "noisy": self.noisy,
        }
        return {key: setting for key, setting in settings.items() if setting}

    def check_apart_from(self, variable_names: Sequence[str]) -> None:
        shared = sorted(set(self.names).intersection(variable_names))
        if shared:
            raise InputError(f"the name {shared[0]!r} is used twice.")

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of an outcome's numbers: the objectives, and then the other outputs."""
        return tuple(dict.fromkeys((*self.objectives, *self.constraints)))

    @property
    def others(self) -> tuple[str, ...]:
        return self.names[len(self.objectives) :]

    @property
    def has_front(self) -> bool:
        """Whether there are several objectives, so that the answer is a Pareto front."""
        return len(self.objectives) > 1

    @property
    def sign(self) -> int:
        """The sign that makes the first objective a cost: -1 if it is maximised."""
        return self.signs[0]

    @cached_property
    def limit_of(self) -> dict[str, Limit]:
        return dict(zip(self.constraints, self.limits, strict=True))

    @cached_property
    def sides(self) -> tuple[Side, ...]:
        """The sides of all the limits, in the order of the constraints."""
        return tuple(
            Side(self.names.index(name), bound, scale)
            for name, limit in self.limit_of.items()
            for bound, scale in limit.sides
        )

    @cached_property
    def is_plain(self) -> bool:
        """Whether an outcome is one number, which is its own merit."""
        return not self.constraints and self.signs == (1,)

    def blank(self, count: int) -> Floats:
        """Return `count` rows of NaN."""
        return np.full((count, len(self.names)) if len(self.names) > 1 else count, np.nan)

    def table(self, outcomes: Any) -> Floats:
        """Reshape outcomes to (n, names)."""
        return np.asarray(outcomes).reshape(-1, len(self.names))

    def costs(self, outcomes: Floats) -> Floats:
        """Return the objectives, signed so that less is better, with shape (n, objectives)."""
        return self.table(outcomes)[:, : len(self.objectives)] * self.signs

    def excesses(self, outcomes: Floats) -> Floats:
        """Return the excess over each side of a limit, with shape (n, sides)."""
        places, bounds, scales = self._side_columns
        with np.errstate(over="ignore"):
            return (self.table(outcomes)[:, places] - bounds) / scales

    @cached_property
    def _side_columns(self) -> tuple[list[int], Floats, Floats]:
        places = [side.place for side in self.sides]
        return places, np.array([side.bound for side in self.sides]), np.array([side.scale for side in self.sides])

    @cached_property
    def needed_places(self) -> list[int]:
        """The places of the outputs without which an evaluation has failed: the objectives, and any with a limit."""
        return sorted({*range(len(self.objectives)), *(side.place for side in self.sides)})

    def failed(self, outcomes: Floats) -> Booleans:
        """Return whether each evaluation has failed: an objective, or an output with a limit, is NaN."""
        return np.logical_or.reduce(np.isnan(self.table(outcomes).T[self.needed_places]))

    def has_failed(self, outcome: Sequence[float]) -> bool:
        """Return `failed` for a single outcome. It is quicker, which counts for the rows of a long journal."""
        return any(outcome[place] != outcome[place] for place in self.needed_places)

    def violation(self, outcomes: Floats) -> Floats:
        """Return each outcome's sum of the excesses above 0. It is NaN where the evaluation has failed."""
        total = np.zeros(len(self.table(outcomes)))
        # The excesses are added in order, so that the sum is the same on every machine.
        if self.sides:
            with np.errstate(over="ignore"):
                total = np.maximum(self.excesses(outcomes), 0.0).cumsum(axis=1)[:, -1] + 0.0
        return np.where(self.failed(outcomes), np.nan, total)

    def feasible(self, outcomes: Floats) -> Booleans:
        """Return whether each outcome is feasible: it has not failed, and every limit holds."""
        return self.violation(outcomes) == 0

    def merits(self, outcomes: Floats) -> Floats:
        """Return each outcome's merit. The lesser merit is the better outcome, and that of a failure is NaN.

        With several objectives this speaks for the first alone, and `merit_columns` for all.
        """
        if self.is_plain and outcomes.ndim == 1:
            return outcomes
        return self.merits_of(self.table(outcomes)[:, 0], self.violation(outcomes))

    def merits_of(self, values: Any, violations: Any) -> Floats:
        """Return the merits from the objective's values and the violations, as run files hold them."""
        costs = self.sign * np.asarray(values, float)
        return merit_of(costs, np.asarray(violations, float)) if self.constraints or self.has_front else costs

    def merit_columns(self, outcomes: Floats) -> Floats:
        """Return a merit for each objective, with shape (n, objectives). Those of a failure are infinite.

        One outcome is better than another if its row dominates the other's. So a feasible one beats all that are not,
        and of those the smaller violation wins. That is the constraint domination of Deb et al. (2002).
        """
        costs = self.costs(outcomes)
        merits = merit_of(costs, self.violation(outcomes)[:, None]) if self.sides else costs
        return np.where(self.failed(outcomes)[:, None], np.inf, merits)

    def front(self, outcomes: Floats) -> Integers:
        """Return the feasible rows that no feasible row dominates, from the best in the first objective.

        Ties are all kept.
        """
        from cnrga_cli.problem import pareto

        rows = np.flatnonzero(self.feasible(outcomes))
        costs = self.costs(outcomes)
        rows = rows[pareto.are_undominated(costs[rows])]
        return rows[np.lexsort(costs[rows].T[::-1])]

    def order(self, outcomes: Floats) -> Integers:
        """Return the rows from the best to the worst, with failures last. Of equal ones the first comes first.

        With several objectives they go front by front, and within one from the least crowded.
        """
        if not self.has_front:
            return self.merits(outcomes).argsort(kind="stable")
        from cnrga_cli.problem import pareto

        merits = self.merit_columns(outcomes)
        ranks = pareto.ranks(merits)
        distances = np.zeros(len(ranks))
        by_rank = ranks.argsort(kind="stable")
        for rows in np.split(by_rank, np.flatnonzero(np.diff(ranks[by_rank])) + 1):
            distances[rows] = pareto.crowding_distances(merits[rows]) if len(rows) > 2 else np.inf
        return np.lexsort((-distances, ranks, self.failed(outcomes)))

    def best_of(
        self, designs: Floats, outcomes: Floats, so_far: EvaluatedDesign | None = None, merits: Floats | None = None
    ) -> EvaluatedDesign | None:
        """Return the first best of these evaluations if it is better than the best `so_far`, and else that one.

        A caller that has their `merits` already may give them.
        """
        if merits is None:
            merits = self.merits(outcomes)
        known = np.flatnonzero(~np.isnan(merits))
        if not len(known):
            return so_far
        row = known[merits[known].argmin()]
        if so_far is not None and so_far.merit <= merits[row]:
            return so_far
        outcome = self.table(outcomes)[row]
        violation = float(self.violation(outcome)[0])
        return EvaluatedDesign(designs[row].tolist(), tuple(outcome.tolist()), float(merits[row]), violation)

    def constraints_at(self, outcome: Sequence[float]) -> dict[str, float]:
        return {name: outcome[self.names.index(name)] for name in self.constraints}

    @property
    def described(self) -> tuple[str, ...]:
        """What a run file gives beside the first objective: the constraints, and then any further objectives."""
        return tuple(dict.fromkeys((*self.constraints, *self.objectives[1:])))

    def describe_constraints(self, outcome: Sequence[float]) -> str:
        """Write the constraints' values on one line, quoted as for a shell."""
        return shlex.join(f"{name}={outcome[self.names.index(name)]!r}" for name in self.described)


#: One objective, to be minimised, and nothing else.
PLAIN = Outputs()


def _read_directions(objectives: Any) -> dict[str, str]:
    if not (isinstance(objectives, Mapping) and objectives):
        raise InputError(f"expected a name with min or max, such as {{mass: min}}, got {brief(objectives)}.")
    if len(objectives) > MOST_OBJECTIVES:
        raise InputError(
            f"there can be at most {MOST_OBJECTIVES}. Give each of the others a limit under `constraints`."
        )
    for name, direction in objectives.items():
        if name != VALUE:
            check_name(name)
        if not (isinstance(direction, str) and direction.lower() in SIGNS):
            raise InputError(f"{name}: {unknown('direction', direction, SIGNS)}")
    return {name: direction.lower() for name, direction in objectives.items()}


def _read_limits(constraints: Any, objectives: Mapping[str, str]) -> dict[str, Limit]:
    if not (isinstance(constraints, list | tuple | Mapping) and all(isinstance(name, str) for name in constraints)):
        raise InputError(
            f"constraints: expected their names, or limits such as {{'gain': {{'min': 80}}}}, got {brief(constraints)}."
            " fun then returns (value, [g1, ...])."
        )
    limits = {}
    for name in constraints:
        if name not in objectives:
            check_name(name)
        if name in limits:
            raise InputError(f"the name {name!r} is used twice.")
        limits[name] = read_limit(name, constraints[name]) if isinstance(constraints, Mapping) else AT_MOST_0
    return limits
