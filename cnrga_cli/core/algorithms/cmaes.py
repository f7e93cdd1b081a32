"""CMA-ES with IPOP restarts, through pycma."""

import warnings
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.optimizer import Optimizer
from cnrga_cli.core.registry import ALGORITHMS

#: Restarts stop growing the population at this multiple of the first: nine doublings.
_MOST_GROWTH = 512
#: pycma's own arithmetic on the values overflows beyond this.
_LARGEST_VALUE = 1e300
#: pycma stops when its values differ by less than an absolute tolerance. This one is relative, so units do not matter.
_FLAT = 1e-14


class CMAES(Optimizer):
    """pycma's CMA-ES. Whenever it stops, it starts again at a random point with a larger population.

    >>> CMAES([(-5, 5)] * 3, seed=1).ask().shape
    (7, 3)
    """

    _algorithm = ALGORITHMS["cmaes"]

    def _start(self) -> None:
        # pycma searches the unit cube of the free variables. It needs two, so a spare one may pad it.
        self._free = np.flatnonzero(self._high > self._low)
        self._origin, self._range = self._low[self._free], (self._high - self._low)[self._free]
        self._cube = max(2, len(self._free))
        self._first_size = self._size = self._settings["population"] or 4 + int(3 * np.log(self._cube))
        self._bits = np.random.PCG64(self._stream)
        self._strategy: Any = None
        self._samples: list[Floats] = []

    def _normals(self, *shape: int) -> Any:
        """Return a source of normal numbers to replace NumPy's global one, which pycma would share with every other
        thread.
        """
        return self._random.randn(*shape)

    def _restart(self) -> None:
        import cma

        mean = self._random.random_sample(self._cube)
        if self._strategy is not None:
            self._size = min(round(self._size * self._settings["population_growth"]), _MOST_GROWTH * self._first_size)
        elif self._x0 is not None:
            mean[: len(self._free)] = (self._x0[0, self._free] - self._origin) / self._range
        options = {"bounds": [0, 1], "popsize": self._size, "seed": np.nan, "verbose": -9, "signals_filename": ""}
        options |= {"randn": self._normals, "tolfun": 0, "tolfunhist": 0}
        self._strategy = cma.CMAEvolutionStrategy(mean, self._settings["sigma"], options)

    def _propose(self) -> Floats:
        if self._x0 is not None and self.nfev == 0:
            # On its own, since pycma must be told exactly its own samples.
            return self._x0.copy()
        # A new one drops any spare normal number of the last generation. Seeded results depend on that.
        self._random = np.random.RandomState(self._bits)
        with warnings.catch_warnings(action="ignore"):
            if self._strategy is None or self._strategy.stop():
                self._restart()
            self._samples = self._strategy.ask()
        points = np.tile(self._low, (len(self._samples), 1))
        points[:, self._free] += np.array(self._samples)[:, : len(self._free)] * self._range
        return np.clip(points, self._low, self._high)

    def _learn(self, points: Floats, keys: Floats) -> None:
        if self._samples:
            values = np.where(keys == np.inf, 2 * _LARGEST_VALUE, np.clip(keys, -_LARGEST_VALUE, _LARGEST_VALUE))
            self._strategy.opts["tolfun"] = _FLAT * abs(values.min())
            with warnings.catch_warnings(action="ignore"):
                self._strategy.tell(self._samples, values.tolist())
