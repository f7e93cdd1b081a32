"""cNrMA with one part left out at a time, for the configs `ablation-*`. This leans on cnrga's internals."""

from collections.abc import Callable
from typing import Any

from cnrga_cli.core.algorithms.cnrma import CNrMA
from cnrga_cli.core.algorithms.scheduled import Steps
from cnrga_cli.core.searchers.cma import CMA
from cnrga_cli.core.searchers.flips import Flips
from cnrga_cli.core.searchers.srtde import SRTDE


class NoFlips(CNrMA):
    def _flip(self, flips: Flips, count: int) -> Steps:
        yield from ()


class NoModel(CNrMA):
    def _quick_strategy(self) -> CMA:
        return CMA(self._stream, self._cells, self._anywhere(), 0.2, self._small, mirrored=True)


class NoEvolution(CNrMA):
    """Restarts of CMA-ES get its evaluations."""

    def _evolve(self) -> Steps:
        yield from self._run(self._wide_strategy(self._end - self.nfev), self._end - 450 * self._edges)


class NoCMA(CNrMA):
    """The flips have their trial and its reward, evolution gets the rest, and flips finish."""

    def _schedule(self) -> Steps:
        n = self._edges
        yield self._anywhere()[None]
        yield from self._flip(
            Flips(self._stream, self._cells, self._best_point, self._best_key), min(500 * n, self._end // 5)
        )
        length = int(0.98 * (self._end - self.nfev))
        yield from self._run(SRTDE(self._stream, n, min(20 * n, length // 120), length, refined=True))
        while True:
            yield from self._flip_the_best()


class NoArchive(CNrMA):
    def _start(self) -> None:
        self.archive = None
        super()._start()


def without(fun: Callable[[Any], Any], bounds: Any, max_fes: int, rng: Any, part: str) -> None:
    variants = {"flips": NoFlips, "model": NoModel, "evolution": NoEvolution, "cma": NoCMA, "archive": NoArchive}
    optimizer = variants[part](bounds, seed=rng, max_fes=max_fes)
    while optimizer.nfev < max_fes:
        points = optimizer.ask()
        optimizer.tell(points, fun(points))
