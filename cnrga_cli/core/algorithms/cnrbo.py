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
from cnrga_cli.design.outcomes import Found, better, read_constrained, read_result
from cnrga_cli.errors import EvaluationError, InputError, brief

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
    constraints : list of names, optional
        Each holds where it is at most 0.
    maximize : bool
    seed : int, numpy.random.Generator or None
    memory_threshold : int
        The most evaluations held. Beyond that the oldest are forgotten, but never the best.

    Attributes
    ----------
    x, fun : the best design told so far and its value; None and NaN until there is one. Feasible ones come first.
    nfev : the number of evaluations told.
    """

    def __init__(
        self,
        variables: Any,
        *,
        constraints: Sequence[str] | None = None,
        maximize: bool = False,
        seed: Any = None,
        memory_threshold: int = MEMORY_THRESHOLD.default,
    ) -> None:
        from cnrga_cli.core.bayes.planner import Planner  # Every run imports this class, and few need SciPy's solvers.

        self._arguments = {"variables": variables, "constraints": constraints, "maximize": bool(maximize)}
        self._arguments["memory_threshold"] = MEMORY_THRESHOLD.check(memory_threshold)
        self._variables, self._sign = read_variables(variables, None, constraints), -1 if maximize else 1
        self._planner = Planner(self._variables, self._arguments["memory_threshold"], generator(seed))
        self._best: Found | None = None
        self.nfev = 0

    @property
    def x(self) -> Any:
        return self._best and self._as_given([self._best.numbers])[0]

    @property
    def fun(self) -> float:
        return self._best.value if self._best else math.nan

    def ask(self, count: int = 1) -> Any:
        """So many designs that are neither held nor under way; fewer if fewer are left.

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
        self._best, self.nfev = better(self._best, points, outcomes, self._sign), self.nfev + len(points)
        for point, (value, *rest) in zip(points, outcomes.reshape(len(points), -1).tolist(), strict=True):
            self._planner.tell(point, np.array([self._sign * value, *rest]))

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
        try:
            return np.array([self._variables.design(design) for design in designs])
        except InputError as error:
            raise InputError(f"designs: {error}") from None

    def _as_given(self, designs: list[list[float]]) -> Any:
        if self._variables.named:
            return [self._variables.by_name(design) for design in designs]
        return np.array(designs).reshape(-1, len(self._variables.items))

    def __getstate__(self) -> dict[str, Any]:
        """Plain data, which any later release can learn from; and the planner, which only this release takes."""
        table, best = self._planner.table, self._best
        order = table.ages.argsort()
        return {
            "arguments": self._arguments,
            "designs": table.designs[order],
            "outputs": table.outputs[order],
            "under_way": [*self._planner.pending],
            "best": best and (best.numbers, [best.value, *best.constraints]),
            "nfev": self.nfev,
            "rng": self._planner.rng,
            "planner": (__version__, pickle.dumps(self._planner)),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        CNrBO.__init__(self, **state["arguments"], seed=state["rng"])
        self.nfev, (version, planner) = state["nfev"], state["planner"]
        if state["best"]:
            design, outcome = state["best"]
            outcomes = np.array([outcome] if self._variables.constraints else outcome)
            self._best = better(None, np.array([design]), outcomes, self._sign)
        if version == __version__:
            self._planner = pickle.loads(planner)
            return
        for design, outputs in zip(state["designs"], state["outputs"], strict=True):
            self._planner.tell(design, outputs)
        for design in state["under_way"]:
            self._planner.expect(np.array(design))
