"""Our own active CMA-ES, restarted with a growing population (Auger and Hansen, 2005)."""

from cnrga_cli.core.algorithms.scheduled import Scheduled, Steps
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.core.searchers.cma import CMA, default_size

#: Restarts stop growing the population at this multiple of the first: nine doublings.
_MOST_GROWTH = 512


class IPOP(Scheduled):
    """CMA-ES that restarts at a random point whenever it has converged. A seed gives the same bits on any processor.

    >>> IPOP([(-5, 5)] * 3, seed=1).ask().shape
    (7, 3)
    """

    _algorithm = ALGORITHMS["ipop"]

    def _schedule(self) -> Steps:
        first = size = self._settings["population"] or default_size(self._edges)
        while True:
            strategy = CMA(self._stream, self._cells, self._anywhere(), self._settings["sigma"], size)
            while not strategy.converged:
                yield from self._step(strategy)
            size = min(round(size * self._settings["population_growth"]), _MOST_GROWTH * first)
