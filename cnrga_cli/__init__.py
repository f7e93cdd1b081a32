"""The non-revisiting genetic algorithm with constant memory, its baselines and the CEC suites.

The names in ``__all__`` are the public interface. Everything in the sub-packages is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cnrga_cli.storage.upgrade import let_old_pickles_load

__version__ = "1.11.0"

let_old_pickles_load()

if TYPE_CHECKING:
    from cnrga_cli.cnrbo.optimizer import CNrBO as CNrBO
    from cnrga_cli.core.algorithms.cmaes import CMAES as CMAES
    from cnrga_cli.core.algorithms.cnrga import CNrGA as CNrGA
    from cnrga_cli.core.algorithms.cnrga import CNrGALRU as CNrGALRU
    from cnrga_cli.core.algorithms.cnrga import CNrGARandom as CNrGARandom
    from cnrga_cli.core.algorithms.cnrma import CNrMA as CNrMA
    from cnrga_cli.core.algorithms.lshade import LSHADE as LSHADE
    from cnrga_cli.core.algorithms.random_search import RandomSearch as RandomSearch
    from cnrga_cli.core.algorithms.rga import RGA as RGA
    from cnrga_cli.core.algorithms.spso2011 import SPSO2011 as SPSO2011
    from cnrga_cli.core.archive.archive import Archive as Archive
    from cnrga_cli.errors import BoxExhaustedError as BoxExhaustedError
    from cnrga_cli.report.load.folders import load_evaluations as load_evaluations
    from cnrga_cli.report.load.folders import load_results as load_results
    from cnrga_cli.run.minimize import minimize as minimize
    from cnrga_cli.suites.cec2013.suite import cec2013 as cec2013
    from cnrga_cli.suites.cec2017.suite import cec2017 as cec2017

# Loaded on first use: the command line must start without Numba and pandas.
_HOMES = {
    "Archive": "core.archive.archive",
    "BoxExhaustedError": "errors",
    "CMAES": "core.algorithms.cmaes",
    "CNrBO": "cnrbo.optimizer",
    "CNrGA": "core.algorithms.cnrga",
    "CNrGALRU": "core.algorithms.cnrga",
    "CNrGARandom": "core.algorithms.cnrga",
    "CNrMA": "core.algorithms.cnrma",
    "LSHADE": "core.algorithms.lshade",
    "RGA": "core.algorithms.rga",
    "RandomSearch": "core.algorithms.random_search",
    "SPSO2011": "core.algorithms.spso2011",
    "cec2013": "suites.cec2013.suite",
    "cec2017": "suites.cec2017.suite",
    "load_evaluations": "report.load.folders",
    "load_results": "report.load.folders",
    "minimize": "run.minimize",
}
__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
