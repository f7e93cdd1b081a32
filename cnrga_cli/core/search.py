"""The one loop that drives every optimizer, for the command line and the library alike."""

from collections.abc import Callable
from time import perf_counter

from cnrga_cli.core.arrays import Floats
from cnrga_cli.core.optimizer import Optimizer
from cnrga_cli.errors import BoxExhaustedError


class Search:
    """An optimizer at work on an objective. `evaluate` gives n checked values for n points, which it may overwrite."""

    def __init__(self, optimizer: Optimizer, evaluate: Callable[[Floats], Floats]) -> None:
        self.optimizer = optimizer
        self._evaluate = evaluate
        self.optimizer_seconds = self.objective_seconds = 0.0
        #: Whether the box ran out of unvisited points.
        self.exhausted = False

    def advance(self, evaluations: int, should_stop: Callable[[], bool] | None = None) -> None:
        """Go on until exactly this many evaluations are spent. `should_stop` is asked after each batch."""
        optimizer = self.optimizer
        while optimizer.nfev < evaluations:
            started = perf_counter()
            try:
                points = optimizer.ask(evaluations - optimizer.nfev)
            except BoxExhaustedError:
                self.exhausted = True
                return
            asked = perf_counter()
            values = self._evaluate(points)
            evaluated = perf_counter()
            optimizer._tell(values)
            self.objective_seconds += evaluated - asked
            self.optimizer_seconds += asked - started + perf_counter() - evaluated
            if should_stop is not None and should_stop():
                return
