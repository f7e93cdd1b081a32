"""L-SRTDE (Stanovov and Semenkin, 2024), the winner of the CEC 2024 competition."""

from cnrga_cli.core.algorithms.scheduled import Scheduled, Steps
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.core.searchers.srtde import SRTDE


class LSRTDE(Scheduled):
    """Differential evolution that sets its step by its success rate, and shrinks its population over the budget.

    >>> LSRTDE([(-5, 5)] * 3, max_fes=3000, seed=1).ask().shape
    (60, 3)
    """

    _algorithm = ALGORITHMS["lsrtde"]

    def _with_x0(self) -> Steps:
        """Run the search, with `x0` in the first population."""
        return self._schedule()

    def _schedule(self) -> Steps:
        size = round(self._settings["population_factor"] * self._edges)
        evolution = SRTDE(self._stream, self._edges, size, self._budget)
        while True:
            yield from self._step(evolution)
