"""Joining the restarts in COCO's logs. Its logger lists each start on an instance as a run of its own."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from cnrga_cli.report.load.logged_run import LoggedRun

#: The protocol of 2009 made independent runs, three on each of this many instances. cocopp draws this line too.
MOST_REPEATED_INSTANCES = 5


def with_restarts_joined(runs: list[LoggedRun]) -> list[LoggedRun]:
    """Join one algorithm's runs on each instance, in their order, unless they repeat a few instances equally often."""
    by_function = defaultdict[tuple[int, int], dict[str, list[LoggedRun]]](dict)
    for run in (run for run in runs if run.may_be_restart):
        by_instance = by_function[run.problem.settings["function"], run.problem.dimension]
        by_instance.setdefault(run.problem.name, []).append(run)
    joined = [run for run in runs if not run.may_be_restart]
    for by_instance in by_function.values():
        starts = [*by_instance.values()]
        are_independent = len(starts) <= MOST_REPEATED_INSTANCES and len({*map(len, starts)}) == 1
        joined += [run for own in starts for run in own] if are_independent else map(_as_one_run, starts)
    return joined


def _as_one_run(starts: list[LoggedRun]) -> LoggedRun:
    before = np.cumsum([0, *(start.spent for start in starts)])
    rows = np.vstack([start.rows + np.array([spent, 0]) for start, spent in zip(starts, before, strict=False)])
    return replace(starts[0], rows=rows, spent=int(before[-1]))
