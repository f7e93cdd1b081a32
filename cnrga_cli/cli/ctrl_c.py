"""Ctrl-C during `cnrga run`. The first lets the evaluations under way end, if a journal will keep them."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from cnrga_cli.experiment.local import LocalRuns
from cnrga_cli.storage.results_folder import ResultsFolder

_MESSAGE = b"\nStopping: the evaluations under way are finished and saved first. Press Ctrl-C again to kill them.\n"


@contextmanager
def first_ctrl_c_stops(store: ResultsFolder, pool: LocalRuns | None) -> Iterator[None]:
    """Let the first Ctrl-C stop the runs gently. KeyboardInterrupt is raised at the latest when the block ends."""
    has_come = False

    def on_ctrl_c(*_: object) -> None:
        nonlocal has_come
        if has_come or pool is None or not pool.has_journalled_runs:
            raise KeyboardInterrupt
        has_come = True
        try:
            store.stop_file.touch()
        except OSError:
            raise KeyboardInterrupt from None
        pool.end_runs_without_journals()
        # The signal may have come in the middle of a write to the buffered stream.
        with suppress(OSError):
            os.write(sys.stderr.fileno(), _MESSAGE)

    # A shell's background job ignores Ctrl-C, and must go on doing so.
    takes_over = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if takes_over:
        signal.signal(signal.SIGINT, on_ctrl_c)
    try:
        yield
    finally:
        if takes_over:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if has_come:
        raise KeyboardInterrupt
