"""What passes between a worker and its parent. It is apart from `processes`, which is slow to import."""

import signal
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

#: Sends one message to the parent.
Reply: TypeAlias = Callable[[Any], None]
#: Each holds one item in a worker, and none elsewhere.
scratch: list[Path] = []
to_parent: list[Reply] = []


@dataclass(frozen=True)
class Ended:
    """A worker's last message."""

    status: int

    @property
    def from_outside(self) -> bool:
        """Whether the worker was killed, and did not crash or leave by itself."""
        return self.status < 0 and is_from_outside(self.status)

    def __str__(self) -> str:
        return ending(self.status)


def is_from_outside(status: int) -> bool:
    """Return whether SIGTERM or SIGKILL ended a program. A shell that ran it reports that as 128 plus the signal."""
    signals = (signal.SIGTERM, getattr(signal, "SIGKILL", signal.SIGTERM))
    return -status in signals or status - 128 in signals


def ending(status: int) -> str:
    return f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"


def scratch_folder() -> Path:
    """In a worker, return a folder that is removed when the worker ends."""
    return scratch[0]


def tell_parent(message: Any) -> None:
    """In a worker, send a reply from anywhere in a call."""
    for reply in to_parent:
        reply(message)
