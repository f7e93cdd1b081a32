"""What a run is given, and how it may end."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

from cnrga_cli.design.starts import Starts
from cnrga_cli.evaluation.evaluator import Watcher
from cnrga_cli.evaluation.objective import Objective


@dataclass(frozen=True)
class Goal:
    """A problem as one run sees it."""

    objective: Objective
    #: -1 to maximise.
    sign: int = 1
    starts: Starts | None = None
    #: The run ends with the generation that reaches this value.
    target: float | None = None
    #: What a journal must agree on, beside the variables and the optimizer's settings.
    identity: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Options:
    max_fes: int
    seed: Any = None
    #: As `minimize` takes it; or a Pool.
    workers: Any = 1
    journal: str | os.PathLike[str] | None = None
    #: The journals of this run at other budgets, whose values are used wherever a point comes up again.
    sister_journals: Sequence[Path] = ()
    #: For an extendable optimizer: the budgets that this run has had in turn. By default its journal tells.
    plans: Sequence[int] = ()
    #: Seconds after which no further evaluation starts.
    max_time: float | None = None
    watcher: Watcher = lambda *_: None


class End(StrEnum):
    """Why a run ended before its budget."""

    EXHAUSTED = "exhausted"
    TARGET = "target"
    #: An optimizer that owns its loop returned.
    STOPPED = "stopped"
    CALLBACK = "callback"
    TIME = "time"
