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
from cnrga_cli.design.bounds import read_variables
from cnrga_cli.design.outcomes import read_constrained, read_result
from cnrga_cli.errors import EvaluationError, InputError, brief, located, warn

_COUNT = Parameter("count", 1, "designs to ask for", int, 1, 10_000)


class CNrBO:
    """It models the value and each constraint, and so needs few evaluations. It repeats no design that it holds.

    >>> lab = CNrBO({"width": (1, 5), "plies": {"low": 1, "high": 9, "step": 1}}, constraints=["sag"], seed=1)
    >>> for _ in range(20):
    ...     (x,) = lab.ask()
    ...     lab.tell([x], [x["width"] + x["plies"]], [[9 - x["width"] * x["plies"]]])
    >>> round(lab.fun, 4), lab.x["plies"]
    (6.0, 3)

    Parameters
    ----------
    variables : (low, high) pairs, or a mapping from names to variables, as `minimize` takes them
    constraints, rules, noisy : as `minimize` takes them, optional
    maximize : bool
    seed : int, numpy.random.Generator or None
    memory_threshold : int
        The most evaluations held. Beyond that the oldest are forgotten, but never the best.

    Attributes
    ----------
    x, fun : the best design told so far and its value; None and NaN until there is one. Feasible ones come first.
    standard_error : with `noisy`, `fun` is an estimated mean, and this is its standard error.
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
    ) -> None:
        from cnrga_cli.core.bayes.noisy import new_planner  # Few of the runs that import this need SciPy's solvers.

        memory, self._sign = MEMORY_THRESHOLD.check(memory_threshold), -1 if maximize else 1
        self._arguments = {"variables": variables, "constraints": constraints, "rules": rules, "noisy": noisy}
        self._arguments |= {"maximize": bool(maximize), "memory_threshold": memory}
        self._variables = read_variables(variables, None, constraints, rules, noisy)
        self._planner = new_planner(self._variables, self._sign, memory, generator(seed))
        self.nfev = 0

    @property
    def x(self) -> Any:
        return (best := self._planner.best) and self._as_given([best.numbers])[0]

    @property
    def fun(self) -> float:
        return best.value if (best := self._planner.best) else math.nan

    @property
    def standard_error(self) -> float:
        return best.standard_error if (best := self._planner.best) else math.nan

    def ask(self, count: int = 1) -> Any:
        """So many designs that are neither under way nor, without `noisy`, held; fewer if fewer are left.

        They are dicts, or the rows of an array if the variables have no names.
        """
        designs = (self._planner.ask() for _ in range(_COUNT.check(count)))
        return self._as_given([design.tolist() for design in designs if design is not None])

    def tell(self, designs: Any, values: Any, constraints: Any = None) -> None:
        """The results of any designs, asked for or not, in any order. NaN stands for a result that there is not.

        `constraints` has a row for each design, in order or by name.
        """
        points, names = self._read(designs), self._variables.constraints
        if (constraints is None) == bool(names):
            raise InputError(f"constraints: expected {f'{brief(names)} for each design' if names else 'none'}.")
        if not len(points):
            return
        try:
            outcomes = self._outcomes(values, constraints, len(points))
        except EvaluationError as error:
            raise InputError(str(error).replace("the objective returned", "tell() got")) from None
        for point, outcome in zip(points, outcomes.reshape(len(points), -1), strict=True):
            if rule := self._variables.broken_rule(point):
                design = self._variables.describe(point.tolist())
                warn(f"tell: {design} breaks the rule {brief(rule)}, and is left out.")
            else:
                self._planner.tell(point, outcome)
                self.nfev += 1

    def withdraw(self, designs: Any) -> None:
        """These will not be evaluated after all. They may be asked for again."""
        for point in self._read(designs):
            self._planner.withdraw(point)

    def _outcomes(self, values: Any, constraints: Any, count: int) -> Floats:
        if not (names := self._variables.constraints):
            return read_result(values, count)
        if isinstance(constraints, list | tuple) and all(isinstance(row, Mapping) for row in constraints):
            constraints = [[row.get(name) for name in names] for row in constraints]
        return read_constrained((values, constraints), count, names)

    def _read(self, designs: Any) -> Floats:
        if isinstance(designs, Mapping | str) or not hasattr(designs, "__len__"):
            raise InputError(f"designs: expected a list of them, got {brief(designs)}.")
        with located("designs"):
            return np.array([self._variables.design(design) for design in designs])

    def _as_given(self, designs: list[list[float]]) -> Any:
        if self._variables.named:
            return [self._variables.by_name(design) for design in designs]
        return np.array(designs).reshape(-1, len(self._variables.items))

    def __getstate__(self) -> dict[str, Any]:
        """Plain data, which any later release can learn from; and the planner, which only this release takes."""
        table = self._planner.table
        order = table.ages.argsort()
        return {
            "arguments": self._arguments,
            "designs": table.designs[order],
            "outcomes": table.outcomes[order],
            "under_way": [*self._planner.pending],
            "nfev": self.nfev,
            "rng": self._planner.rng,
            "planner": (__version__, pickle.dumps(self._planner)),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        CNrBO.__init__(self, **state["arguments"], seed=state["rng"])
        self.nfev, (version, planner) = state["nfev"], state["planner"]
        if version == __version__:
            self._planner = pickle.loads(planner)
            return
        if "outcomes" not in state:
            # Releases up to 1.3 stored the value to minimise.
            state["outcomes"] = state["outputs"] * [self._sign, *[1] * len(self._variables.constraints)]
        for design, outcome in zip(state["designs"], state["outcomes"], strict=True):
            self._planner.tell(design, outcome)
        for design in state["under_way"]:
            self._planner.expect(np.array(design))
