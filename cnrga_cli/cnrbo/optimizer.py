"""cNrBO, non-revisiting Bayesian optimization, for someone who runs the evaluations herself."""

import math
import pickle
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cnrga_cli import __version__
from cnrga_cli.arrays import Floats
from cnrga_cli.core.parameters import MEMORY_THRESHOLD, Parameter
from cnrga_cli.core.seeds import generator
from cnrga_cli.errors import EvaluationError, InputError, ReturnedError, brief, located, warn
from cnrga_cli.problem.array_returns import read_pair_results, read_results
from cnrga_cli.problem.entries import Arrays, Results
from cnrga_cli.problem.evaluation import Origin
from cnrga_cli.problem.front import FrontMembers
from cnrga_cli.problem.problem import Problem
from cnrga_cli.storage import upgrade
from cnrga_cli.tables.numbers import half_of_last_digit

_COUNT = Parameter("count", 1, "designs to ask for", int, 1, 10_000)
#: A design that was told stands for one that was asked for, if each variable lies within this share of its range.
SETTLES_WITHIN = 0.02


class CNrBO:
    """Bayesian optimization through `ask` and `tell`.

    It models the value and each constraint, and so needs few evaluations.

    >>> lab = CNrBO({"width": (1, 5), "plies": {"low": 1, "high": 9, "step": 1}}, constraints=["sag"], seed=1)
    >>> for _ in range(20):
    ...     (x,) = lab.ask()
    ...     lab.tell([x], [x["width"] + x["plies"]], [[9 - x["width"] * x["plies"]]])
    >>> round(lab.fun, 4), lab.x["plies"]
    (6.0, 3)

    Parameters
    ----------
    variables : (low, high) pairs, or a mapping from names to variables, as `minimize` takes them
    constraints, rules, noisy, objectives, units : as `minimize` takes them, optional
    maximize : bool
        Only without `objectives`.
    seed : int, numpy.random.Generator or None
    memory_threshold : int
        The most evaluations held. Beyond that the oldest are forgotten, but never the best.

    Attributes
    ----------
    x, fun : the best design told so far and its value; None and NaN until there is one. Feasible ones come first.
        With several objectives, the designs of the Pareto front, from the best in the first; and a row for each.
    standard_error : with `noisy`, `fun` is an estimated mean, and this is its standard error, in the same shape.
    nfev : the number of evaluations told.
    """

    def __init__(
        self,
        variables: Any,
        *,
        constraints: Sequence[str] | Mapping[str, Mapping[str, float]] | None = None,
        rules: Sequence[str] | None = None,
        noisy: bool = False,
        maximize: bool = False,
        seed: Any = None,
        memory_threshold: int = MEMORY_THRESHOLD.default,
        objectives: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        from cnrga_cli.cnrbo.driver import Driver  # Few of the runs that import this need SciPy's solvers.

        memory = MEMORY_THRESHOLD.check(memory_threshold)
        self._arguments = {
            "variables": variables,
            "constraints": constraints,
            "rules": rules,
            "noisy": noisy,
            "maximize": bool(maximize),
            "memory_threshold": memory,
            "objectives": objectives,
            "units": units,
        }
        self._problem = Problem.from_arguments(
            variables,
            rules=rules,
            objectives=objectives,
            maximize=bool(maximize),
            constraints=constraints,
            noisy=noisy,
            units=units,
        )
        self._variables = self._problem.variables
        self._outputs = self._problem.outputs
        self._driver = Driver(self._problem, memory, generator(seed))
        self.nfev = 0

    @property
    def x(self) -> Any:
        if self._outputs.has_front:
            return self._front()[0]
        return (best := self._driver.best) and self._as_given([best.numbers])[0]

    @property
    def fun(self) -> Any:
        if self._outputs.has_front:
            return self._front()[1]
        return best.value if (best := self._driver.best) else math.nan

    @property
    def standard_error(self) -> Any:
        if self._outputs.has_front and self._outputs.noisy:
            return self._driver.estimated_front.standard_errors[:, : len(self._outputs.objectives)]
        return best.standard_error if (best := self._driver.best) else math.nan

    def _front(self) -> tuple[Any, Floats]:
        history = self._driver.history
        if self._outputs.noisy:
            return self._driver.estimated_front.members(history).as_result(self._problem)
        held = FrontMembers(history.arrivals.astype(int), history.designs, history.outcomes)
        return held.front(self._outputs).as_result(self._problem)

    def ask(self, count: int = 1) -> Any:
        """Return `count` designs that are not under way and, without `noisy`, have no result; or fewer, if fewer are
        left.

        They are dicts, or the rows of an array if the variables have no names.
        """
        evaluations = (self._driver.ask() for _ in range(_COUNT.check(count)))
        return self._as_given([evaluation.design for evaluation in evaluations if evaluation])

    def tell(self, designs: Any, values: Any, constraints: Any = None) -> None:
        """Report the results of any designs, asked for or not, in any order. NaN stands for a missing result.

        `constraints` has a row for each design, in order or by name. With `objectives`, `values` may hold all the
        outputs in the same way. An output may be an array. A design that was not asked for settles the nearest one
        under way, if that has the same choices and lies within 2% of each variable's range.
        """
        told = self._read(designs)
        outputs = self._outputs
        needs_constraints = bool(outputs.others) and not outputs.named
        if (constraints is None and needs_constraints) or (constraints is not None and not outputs.others):
            expected = f"{brief(outputs.others)} for each design" if outputs.others else "none"
            raise InputError(f"constraints: expected {expected}.")
        if not len(told):
            return
        results = self._read_results(values, constraints, len(told))
        exact = {key for key in map(tuple, told.tolist()) if key in self._driver.pending}
        for row, (design, outcome) in enumerate(zip(told, outputs.table(results.outcomes), strict=True)):
            settles = None if tuple(design.tolist()) in exact else self._nearest_running(design, but=exact)
            self._tell_one(design, outcome, settles, results.arrays_of(row))

    def _tell_one(self, design: Floats, outcome: Floats, settles: Floats | None, arrays: Arrays) -> None:
        variables = self._variables
        numbers = design.tolist()
        if variables.rules:
            pairs = zip(variables.items, numbers, strict=True)
            doubts = [0.0 if variable.grid else half_of_last_digit(number) for variable, number in pairs]
            if rule := variables.broken_rule(numbers, doubts):
                warn(f"tell: {variables.describe(numbers)} breaks the rule {brief(rule)}, and is left out.")
                return
        if not self._outputs.noisy and len(rows := self._driver.history.rows_of(design)):
            name = self._problem.label(self._outputs.objectives[0])
            warn(
                f"tell: {variables.describe(numbers)} has a result already, with {name} "
                f"{self._driver.history.outcomes[rows[-1], 0]:g}, and both count. If that one was a mistake, call "
                "forget([design]) and tell the right one again. If results vary, set noisy=True."
            )
        self._driver.tell(design, outcome, settles, arrays)
        self.nfev += 1

    def _nearest_running(self, design: Floats, but: set[tuple[float, ...]]) -> Floats | None:
        """Return the design under way that this one stands for, if there is one."""

        def distance(other: Sequence[float]) -> float:
            gaps = [0.0]
            for variable, first, second in zip(self._variables.items, design.tolist(), other, strict=True):
                if first != second:
                    gaps.append(math.inf if variable.choices else abs(variable.share(first) - variable.share(second)))
            return max(gaps)

        nearest = min((key for key in self._driver.pending if key not in but), key=distance, default=None)
        return np.array(nearest) if nearest is not None and distance(nearest) <= SETTLES_WITHIN else None

    def withdraw(self, designs: Any) -> None:
        """Report that these designs will not be evaluated after all. They may be asked for again."""
        for design in self._read(designs):
            self._driver.withdraw(design)

    def forget(self, designs: Any) -> None:
        """Remove all the results that were told for these designs, as after a slip. They may be asked for again."""
        forgotten = self._read(designs)
        for design in forgotten:
            if not len(self._driver.history.rows_of(design)):
                raise InputError(f"forget: no result is held for {self._variables.describe(design.tolist())}.")
        for design in forgotten:
            self.nfev -= self._driver.forget(design)

    def _read_results(self, values: Any, constraints: Any, count: int) -> Results:
        try:
            if constraints is not None:
                return read_pair_results(values, constraints, count, self._outputs)
            # A tuple has an entry for each design here, as a list does.
            rows = [*values] if type(values) is tuple else values
            return read_results(rows, count, self._outputs)
        except ReturnedError as error:
            raise InputError(f"tell() got {error.what}") from None
        except EvaluationError as error:
            raise InputError(str(error)) from None

    def _read(self, designs: Any) -> Floats:
        if hasattr(designs, "iterrows"):
            designs = [row for _, row in designs.astype(object).iterrows()]
        if isinstance(designs, Mapping | str) or not hasattr(designs, "__len__"):
            raise InputError(f"designs: expected a list of them, got {brief(designs)}.")
        with located("designs"):
            return np.array([self._variables.design(design) for design in designs])

    def _as_given(self, designs: list[list[float]]) -> Any:
        if self._variables.named:
            return [self._variables.by_name(design) for design in designs]
        return np.array(designs).reshape(-1, len(self._variables.items))

    def __getstate__(self) -> dict[str, Any]:
        """Return plain data, which any later release can learn from, and the driver, which only this release takes."""
        history = self._driver.history
        order = history.arrivals.argsort()
        return {
            "arguments": self._arguments,
            "designs": history.designs[order],
            "outcomes": history.outcomes[order],
            "arrays": [dict(history.arrays.of(int(arrival))) for arrival in history.arrivals[order]],
            "under_way": [*self._driver.pending],
            "nfev": self.nfev,
            "rng": self._driver.rng,
            "planner": (__version__, pickle.dumps(self._driver)),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        CNrBO.__init__(self, **state["arguments"], seed=state["rng"])
        self.nfev = state["nfev"]
        version, driver = state["planner"]
        if version == __version__:
            self._driver = pickle.loads(driver)
            return
        state = upgrade.cnrbo_state(state)
        for design, outcome, arrays in zip(state["designs"], state["outcomes"], state["arrays"], strict=True):
            self._driver.tell(design, outcome, arrays=arrays)
        for design in state["under_way"]:
            self._driver.expect(np.array(design), Origin.OPTIMIZER)
