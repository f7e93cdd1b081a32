"""From whatever a user names as the algorithm to a run of it."""

from collections.abc import Mapping
from typing import Any

from cnrga_cli.cnrbo.optimizer import CNrBO
from cnrga_cli.run.engine import Goal, Run, RunOptions


def open_run(goal: Goal, chosen: Any, parameters: Mapping[str, Any], options: RunOptions) -> Run:
    """Start or resume a run of `chosen`, which is one of our classes or a user's class or function."""
    # Each kind is imported only if needed: one loads SciPy's solvers, and the other Numba.
    if chosen is CNrBO:
        from cnrga_cli.run.cnrbo_run import CNrBORun

        return CNrBORun(goal, parameters, options)
    from cnrga_cli.run.generation_run import GenerationRun

    return GenerationRun(goal, chosen, parameters, options)
