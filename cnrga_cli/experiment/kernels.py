"""The compiled code that runs need: compiled beforehand on all cores, and loaded before a run's clock starts."""

import gc
import hashlib
import logging
import os
import sys
from collections.abc import Iterable
from contextlib import closing, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from cnrga_cli.compiled.cache import WAIT, cache_folder, require_jit
from cnrga_cli.core.machine import usable_cores
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.errors import warn
from cnrga_cli.storage.manifest import this_environment
from cnrga_cli.suites.benchmark import suite_problem
from cnrga_cli.suites.registry import SUITES
from cnrga_cli.workers.messages import Ended, Reply
from cnrga_cli.workers.process_pool import ProcessPool, WorkerState
from cnrga_cli.workers.processes import Worker

#: The archive, a further part of it, the diagnostics or an algorithm, with 0; or a suite, with a function's number.
Part = tuple[str, int]


def compile_missing(parts: Iterable[Part]) -> None:
    """Compile the kernels that the cache lacks.

    This only saves time: an error here comes up again in a run, which reports it.
    """
    compiled = {part for part in parts if not _is_only_imported(part[0])}
    if compiled:
        require_jit()
    wanted = sorted(compiled, key=lambda part: (part[0] != "archive", part[::-1]))  # The archive takes longest.
    if wanted and cache_folder() and (missing := [part for part in wanted if not _mark(part).exists()]):
        warn(WAIT)
        with closing(_Compilers(usable_cores())) as pool:
            pool.submit(missing)
            while pool.next_finished():
                pass


def _is_only_imported(name: str) -> bool:
    """Return whether it is a suite that another library computes."""
    return name in SUITES and SUITES[name].needs is not None


def _mark(part: Part) -> Path:
    """Return the path of the file that says that this part is in the cache."""
    return Path(str(cache_folder()), f"{part[0]}-{part[1]}-{_installation()}.ready")


@cache
def _installation() -> str:
    """Identify the installation of Python and Numba. Numba compiles afresh for another one, so the marks must too."""
    facts = sys.executable, __file__, os.path.getmtime(__file__), this_environment(0)["versions"]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


class _Compilers(ProcessPool[Part, None]):
    def _send(self, worker: Worker, parts: list[Part]) -> None:
        worker.call(_compile, *parts)

    def _take(self, state: WorkerState[Part], message: Any) -> None:
        self._break_off(state, None)

    def _died(self, state: WorkerState[Part], end: Ended) -> None:
        self._break_off(state, None)


def _compile(reply: Reply, part: Part) -> None:
    logging.disable()  # The runner has explained the wait.
    gc.disable()  # The compiler makes millions of objects, and this process is soon gone.
    with suppress(Exception):
        _try_out(*part)
        _mark(part).touch()
    reply(None)


def load(parts: Iterable[Part]) -> None:
    for part in parts:
        _try_out(*part)


@cache
def _try_out(name: str, function: int) -> None:
    box = [(0, 1)] * 2
    if function:
        dimension = SUITES[name].default_dimension if _is_only_imported(name) else 10
        suite_problem(name, function, dimension, 1)([0] * dimension)
    elif name == "archive":
        archive = import_module("cnrga_cli").Archive(box, pruning="random", memory_threshold=2, seed=0)
        archive.record(archive.visit([[0, 0]] * 4)[:, 0])
    elif name == "rules":
        rules = {"pruning": lambda leaves, _: (leaves.depths + leaves.low[:, 0]).argsort(), "mutation": lambda x, *_: x}
        import_module("cnrga_cli").Archive(box, memory_threshold=2, seed=0, **rules).visit([[0, 0]] * 4)
    elif name == "diagnostics":
        import_module("cnrga_cli.run.diagnostics").try_out()
    elif name == "grids":
        import_module("cnrga_cli.core.archive.visit").mutation_on_grids()
    else:
        budget = 6000 if ALGORITHMS[name].extendable else 300  # enough to reach every searcher
        optimizer = ALGORITHMS[name].load()(box, seed=0, max_fes=budget)
        optimizer.archive = None
        while optimizer.nfev < budget:
            optimizer.tell(points := optimizer.ask(), points.sum(axis=1))
