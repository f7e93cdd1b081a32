"""A user's function that owns its loop, turned inside out so that it can be asked and told.

The function runs in a thread, and each of its calls to `fun` waits there until the run has the values. So it cannot
overspend, whatever it does with exceptions: the run simply stops answering.
"""

import mmap
import os
import sys
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any, NoReturn, Self

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.algorithms.users import UsersOptimizer
from cnrga_cli.core.box import read_points
from cnrga_cli.errors import FinishedError, InputError, brief

#: A function that has ignored the end of its run this often is left waiting for good.
_MOST_REFUSALS = 20
#: How long the function may take over its own clean-up.
_SECONDS_TO_RETURN = 2.0
_OTHER_PROCESS = (
    "fun counts the budget, so it works only in the process that was given it. Pass it many points at once, and set "
    "`workers` to have them evaluated side by side."
)


class RunEnded(BaseException):
    """Raised by `fun` once the run is over. It is no Exception, so that `except Exception` lets it pass."""


def _disown(threads: set[threading.Thread]) -> None:
    """Keep Python from joining these threads on exit. It joins every executor's, even daemons, and would wait for ever.

    One that the function has started may not have called `fun` yet. It is a daemon, as the function's own thread is.
    """
    joined = getattr(sys.modules.get("concurrent.futures.thread"), "_threads_queues", {})
    for thread in [*joined]:
        if thread.daemon or thread in threads:
            joined.pop(thread, None)


class _Fun:
    """The objective, as the function sees it. A copy of it is itself, and so shares the budget."""

    def __init__(self, call: Callable[[Any], Any]) -> None:
        self._call, self._process, self.__name__ = call, os.getpid(), "fun"
        #: Forks share it, so that the run hears of a call there even if the function then waits for ever.
        self.strayed = mmap.mmap(-1, 1)

    def __call__(self, x: Any) -> Any:
        if os.getpid() != self._process:
            self.strayed[0] = 1
            raise InputError(_OTHER_PROCESS)
        return self._call(x)

    def __deepcopy__(self, _: object = None) -> Self:
        return self

    __copy__ = __deepcopy__

    def __reduce__(self) -> NoReturn:
        raise InputError(_OTHER_PROCESS)


class OwnLoop(UsersOptimizer):
    def _start(self) -> None:
        #: From the function: points, and at last its exception or None.
        self._requests: SimpleQueue[Floats | BaseException | None] = SimpleQueue()
        self._answers: SimpleQueue[tuple[Floats, ...] | None] = SimpleQueue()
        self._one_caller, self._left = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None
        self._waiting = self._over = False
        self._refusals = 0
        self._callers: set[threading.Thread] = set()
        self._fun = _Fun(self._answer)

    def _propose(self) -> Floats:
        if self._x0 is not None and self.nfev == 0:
            return self._x0.copy()
        if self._thread is None:
            self._thread = threading.Thread(target=self._call_function, daemon=True)
            self._thread.start()
        request = self._next_request()
        if request is None:
            raise FinishedError
        if isinstance(request, BaseException):
            raise request
        self._waiting = True
        return request

    def _next_request(self) -> Floats | BaseException | None:
        while not self._fun.strayed[0]:
            try:
                request = self._requests.get(timeout=0.2)
            except Empty:
                continue
            if not self._fun.strayed[0]:
                return request
        return InputError(_OTHER_PROCESS)

    def _learn(self, points: Floats, keys: Floats) -> None:
        feedback = self._feedback(keys)
        if self._waiting:
            self._waiting = False
            self._answers.put(feedback)

    def close(self) -> None:
        self._over = True
        self._answers.put(None)
        if self._thread is not None:
            self._left.wait(_SECONDS_TO_RETURN)
            if self._thread.is_alive() and self._callers - {self._thread}:
                # These hooks run last in, first out, so this one comes before the executors' own.
                threading._register_atexit(_disown, self._callers)  # type: ignore[attr-defined]

    def _call_function(self) -> None:
        rng, budget = np.random.default_rng(self._stream), self._budget - self.nfev
        start = {"x0": self._x0[0].copy()} if self._x0 is not None and self._interface.takes("x0") else {}
        try:
            self._users_code(self._fun, self._bounds.copy(), budget, rng, **self._users_parameters | start)
            self._requests.put(None)
        except SystemExit:
            self._requests.put(None)
        except BaseException as error:
            self._requests.put(error)
        finally:
            self._left.set()

    def _answer(self, x: Any) -> Any:
        self._callers.add(threading.current_thread())
        if self._over:
            self._refuse()
        source = f"{self._algorithm.title} called fun"
        try:
            array = np.asarray(x, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{source}: expected an array of numbers, got {brief(x)}.") from None
        if array.size == 0:
            return (np.empty(0), np.empty((0, 0))) if self.wants_constraints else np.empty(0)
        single = array.ndim < 2
        points = read_points(array.reshape(1, -1) if single else array, self._low, self._high, source, clip=True)
        with self._one_caller:
            if not self._over:
                self._requests.put(points)
                if (feedback := self._answers.get()) is not None:
                    return self._as_returned(feedback, single)
        self._refuse()

    def _as_returned(self, feedback: tuple[Floats, ...], single: bool) -> Any:
        values = float(feedback[0][0]) if single else feedback[0]
        if not self.wants_constraints:
            return values
        excesses = feedback[1][0] if single else feedback[1]
        return values, excesses

    def _refuse(self) -> NoReturn:
        self._refusals += 1
        if self._refusals > _MOST_REFUSALS:
            self._left.set()
            threading.Event().wait()
        raise RunEnded
