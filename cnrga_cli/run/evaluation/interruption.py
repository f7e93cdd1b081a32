"""Saving what can be saved when a process is told to end."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def if_interrupted(save: Callable[[], object]) -> Iterator[None]:
    """Call `save` if Ctrl-C, SIGTERM or an error ends the block. The process then ends as it would have.

    `save` may be called between any two statements of the block, so the two must share no state.
    """

    def on_sigterm(*_: object) -> None:
        try:
            save()
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            os.kill(os.getpid(), signal.SIGTERM)

    is_main_thread = threading.current_thread() is threading.main_thread()
    # A handler of the user's own is left alone. If it raises, that is seen below.
    takes_over = is_main_thread and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if takes_over:
        signal.signal(signal.SIGTERM, on_sigterm)
    try:
        yield
    except BaseException:
        save()
        raise
    finally:
        if takes_over:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
