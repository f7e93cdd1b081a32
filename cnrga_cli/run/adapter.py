"""From whatever a user names as the algorithm to a run of it."""

from collections.abc import Mapping
from typing import Any

from cnrga_cli.core.algorithms.cnrbo import CNrBO
from cnrga_cli.run.engine import Goal, Options, Run


def open_run(goal: Goal, chosen: Any, parameters: Mapping[str, Any], options: Options) -> Run:
    """`chosen` is one of our classes, or a user's class or function."""
    # Each kind is imported only if needed: one loads SciPy's solvers, and the other Numba.
    if chosen is CNrBO:
        from cnrga_cli.run.learning import LearningRun

        return LearningRun(goal, parameters, options)
    from cnrga_cli.run.generations import GenerationRun

    return GenerationRun(goal, chosen, parameters, options)
