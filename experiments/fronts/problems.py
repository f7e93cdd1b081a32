"""Nine of pymoo's problems (Blank and Deb, 2020), and the score that a run earns on one.

`references.json` has each one's ideal point, nadir point and best known hypervolume, from two runs of pymoo's NSGA-II
with 25,000 evaluations. No optimizer is told them.
"""

import json
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from pymoo.problems import get_problem

from cnrga_cli.arrays import Floats

OPTIONS: dict[str, dict[str, int]] = {
    "zdt1": {"n_var": 6},
    "zdt3": {"n_var": 5},
    "dtlz2": {"n_var": 6, "n_obj": 3},
    "kursawe": {},
    "osy": {},
    "tnk": {},
    "welded_beam": {},
    "truss2d": {},
    "carside": {},
}
REFERENCES = json.loads(Path(__file__).with_name("references.json").read_text())
#: In each objective, once the ideal is 0 and the nadir 1.
REFERENCE_POINT = 1.1


def problem_of(name: str) -> Any:
    problem = get_problem(name, **OPTIONS[name])
    if name == "truss2d":  # A bar with no cross-section has no finite stress.
        problem.xl = np.maximum(problem.xl, 1e-6)
    return problem


class Trial:
    """A problem that keeps all that it is asked for."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.objectives = [f"f{place}" for place in range(problem.n_obj)]
        self.constraints = [f"g{place}" for place in range(problem.n_ieq_constr)]
        self._outputs: list[Floats] = []

    def __call__(self, designs: Floats) -> Floats:
        """A row for each design: its objectives, and then its constraints, which hold at or below 0."""
        with np.errstate(all="ignore"):
            self._outputs.append(np.hstack(self.problem.evaluate(designs, return_values_of=["F", "G"])))
        return self._outputs[-1]

    def score(self, reference: dict[str, Any], evaluations: int) -> float:
        """The hypervolume of the feasible ones among so many first evaluations, over the best known."""
        objectives, constraints = np.hsplit(np.vstack(self._outputs)[:evaluations], [len(self.objectives)])
        ideal = np.array(reference["ideal"])
        scaled = (objectives[(constraints <= 0).all(axis=1)] - ideal) / (reference["nadir"] - ideal)
        inside = scaled[(scaled < REFERENCE_POINT).all(axis=1)]
        volume = moocore.hypervolume(inside, ref=[REFERENCE_POINT] * len(ideal)) if len(inside) else 0.0
        return float(volume / reference["hypervolume"])
