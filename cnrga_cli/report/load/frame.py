"""The tidy frame: a row for each checkpoint of each run."""

from collections.abc import Container, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pandas as pd

from cnrga_cli.storage.run_file import (
    EXTRAS,
    HITS,
    MEASURES,
    WIDTHS,
    RunResult,
    columns_for,
    format_hits,
    format_widths,
)

#: The columns that tell one run from another.
RUN = ["algorithm", "function", "dimension", "seed", "max_fes"]
_COUNTS = ("evaluations", "mutations", "effective_mutations", "prune_lists", "leaves", "failed_evaluations")


class StoredRun(NamedTuple):
    algorithm: str
    function: str
    dimension: int
    seed: int
    result: RunResult


def to_frame(runs: Sequence[StoredRun]) -> pd.DataFrame:
    """Build a table with the run files' columns, and four more.

    `at_budget` marks the rows that are a run's result for a budget. `spent` and `ending` say when and why the run
    ended; if that was early, its last row is repeated for the later checkpoints. `hits` are those of the whole run,
    or None if it recorded none. If any run has the widths of its mutation intervals, they are in `widths`.
    """
    results = [run.result for run in runs]
    measures = np.vstack([np.empty((0, len(MEASURES))), *(result.measures for result in results)])
    frame = pd.DataFrame(measures, columns=MEASURES).astype(dict.fromkeys(_COUNTS, "int64"))
    once = [(*run[:4], run.result.max_fes, run.result.spent, run.result.status) for run in runs]
    each = pd.DataFrame(once, columns=[*RUN, "spent", "ending"])
    each["hits"] = pd.Series([result.hits for result in results], dtype=object)
    if any(result.widths for result in results):
        each["widths"] = pd.Series([result.widths for result in results], dtype=object)
    frame = each.loc[each.index.repeat([len(result.measures) for result in results])].reset_index(drop=True).join(frame)
    at_budget, points, constraints = list[bool](), list[str](), list[str]()
    for result in results:
        marks = result.measures[:, 0].astype(int).tolist()
        at_budget += map(result.best_x.__contains__, marks)
        points += map(result.best_x.get, marks, repeat(""))
        constraints += map(result.constraints.get, marks, repeat(""))
    for name in EXTRAS:
        if any(name in result.extras for result in results):
            parts = (result.extras.get(name, np.full(len(result.measures), np.nan)) for result in results)
            frame[name] = np.concatenate([*parts])
    return frame.assign(at_budget=np.array(at_budget, bool), best_x=points, constraints=constraints)


def as_stored(frame: pd.DataFrame, settings: Container[str]) -> pd.DataFrame:
    """Keep just the rows and columns that run files have, on problems with these settings."""
    last = frame["evaluations"] == frame["spent"]
    # A run that ended early has its point in its last row, which the frame holds at the budget that follows.
    texts = frame[["best_x", "constraints"]].where(frame["at_budget"]).bfill()
    moved = {name: frame[name].mask(last, texts[name]) for name in texts}
    frame = frame.assign(status=frame["ending"].where(last, ""), **moved)
    columns = [*columns_for(settings)]
    if frame["hits"].notna().any():
        columns.insert(-1, HITS)
        results = frame[frame["at_budget"] | last]
        cells = [
            format_hits([hit for hit in hits or () if hit.evaluation <= evaluations]) or np.nan
            for hits, evaluations in zip(results["hits"], results["evaluations"], strict=True)
        ]
        frame[HITS] = pd.Series(cells, results.index, object)
    columns[-1:-1] = [name for name in EXTRAS if name in frame]
    if "widths" in frame:
        columns.insert(-1, WIDTHS)
        widths = frame.loc[last, "widths"].dropna()
        frame[WIDTHS] = widths.map(format_widths)
    return frame.loc[frame["evaluations"] <= frame["spent"], columns]
