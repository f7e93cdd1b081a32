"""From whatever a user names as the algorithm to an Optimizer."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from cnrga_cli.core.algorithms.own_loop import OwnLoop
from cnrga_cli.core.algorithms.users import AskAndTell
from cnrga_cli.core.interface import Interface
from cnrga_cli.core.optimizer import Optimizer
from cnrga_cli.core.parameters import ARCHIVE_PARAMETERS
from cnrga_cli.core.registry import Algorithm


def adapt(chosen: Any, parameters: Mapping[str, Any]) -> tuple[Algorithm, Callable[..., Optimizer]]:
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
