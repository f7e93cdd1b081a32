"""From whatever a user names as the algorithm to a run of it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from cnrga_cli.core.algorithms.cnrbo import CNrBO
from cnrga_cli.core.algorithms.own_loop import OwnLoop
from cnrga_cli.core.algorithms.users import AskAndTell
from cnrga_cli.core.interface import Interface
from cnrga_cli.core.optimizer import Optimizer
from cnrga_cli.core.parameters import ARCHIVE_PARAMETERS
from cnrga_cli.core.registry import Algorithm
from cnrga_cli.run.engine import Run
from cnrga_cli.run.generations import GenerationRun
from cnrga_cli.run.goal import Goal, Options


def open_run(goal: Goal, chosen: Any, parameters: Mapping[str, Any], options: Options) -> Run:
    """`chosen` is one of our classes, or a user's class or function."""
    if chosen is CNrBO:
        from cnrga_cli.run.learning import LearningRun  # Its part of SciPy would slow the start of every other run.

        return LearningRun(goal, parameters, options)
    return GenerationRun(goal, *_adapt(chosen, parameters), options)


def _adapt(chosen: Any, parameters: Mapping[str, Any]) -> tuple[Algorithm, Callable[..., Optimizer]]:
    """The optimizer's description, and what builds it from bounds, seed, max_fes and x0."""
    if isinstance(chosen, type) and issubclass(chosen, Optimizer):
        return chosen._algorithm, partial(chosen, **parameters)
    archives = {p.name: parameters[p.name] for p in ARCHIVE_PARAMETERS if p.name in parameters}
    own = {name: value for name, value in parameters.items() if name not in archives}
    interface = Interface.of(chosen)
    algorithm = interface.describe(own)
    members = {"_users_code": staticmethod(chosen), "_interface": interface, "_users_parameters": own}
    base = AskAndTell if interface.kind == "class" else OwnLoop
    return algorithm, partial(type("Adapted", (base,), members | {"_algorithm": algorithm}), **archives)
