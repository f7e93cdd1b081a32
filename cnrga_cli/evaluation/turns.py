"""Python objectives that write files under fixed names take turns, so that none reads another evaluation's."""

import logging
import math
import os
import sys
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from cnrga_cli.evaluation.locks import BusyError, locked

_LOCKS = 64


class TakingTurns:
    """From the moment that an evaluation overwrites a file below `shared` until it ends, it holds that file's folder.

    Only the first folder is held, so no two evaluations can wait for each other.
    """

    def __init__(self, function: Callable[..., Any], shared: list[Path], locks: Path) -> None:
        self._function, self._shared, self._locks = function, shared, locks
        self._turn: ExitStack | None = None
        self._process = os.getpid()
        sys.addaudithook(self._watch)

    def __call__(self, x: Any) -> Any:
        with ExitStack() as self._turn:
            try:
                return self._function(x)
            finally:
                self._turn = None

    def _watch(self, event: str, details: tuple[Any, ...]) -> None:
        if event != "open" or self._turn is None or not details[2] & os.O_TRUNC or isinstance(details[0], int):
            return
        folder = Path(os.path.abspath(os.fsdecode(details[0]))).parent
        if os.getpid() == self._process and any(map(folder.is_relative_to, self._shared)):
            turn, self._turn = self._turn, None
            lock = self._locks / str(zlib.crc32(bytes(folder)) % _LOCKS)
            try:
                turn.enter_context(locked(lock))
            except BusyError:
                self._explain_once(os.fsdecode(details[0]))
                turn.enter_context(locked(lock, math.inf))

    def _explain_once(self, name: str) -> None:
        with suppress(FileExistsError), (self._locks / "said").open("x"):
            logging.getLogger("cnrga").warning(
                f"The objective writes {name!r} in a folder that runs share, so its evaluations take turns. "
                "If they cannot disturb each other, set `jobs`."
            )
