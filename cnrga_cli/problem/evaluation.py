"""The record of one evaluation. cNrBO's driver makes such records, journals store them, and reports read them."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple


class Origin(StrEnum):
    """Who chose the design."""

    X0 = "x0"
    OPTIMIZER = "optimizer"
    USER = "user"


class State(StrEnum):
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    #: It failed in an outage, and so does not count.
    WITHDRAWN = "withdrawn"


class Evaluation(NamedTuple):
    #: From 1. Several evaluations may be under way at once, so they need not end in this order.
    number: int
    #: The numbers of its variables.
    design: list[float]
    #: None if its journal does not say.
    origin: Origin | None
    state: State
    #: Empty while it is running.
    outcome: Sequence[float] = ()
    #: Why it failed, if it did and that is known.
    cause: str = ""
    #: Where it stands in its journal, if it was read from one.
    line: int = 0
