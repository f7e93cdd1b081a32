"""How much each algorithm has achieved after any number of evaluations, as COCO measures it."""

import numpy as np
import pandas as pd

from cnrga_cli.report.analyse.analysis import Analysis, has_optimum

#: COCO's 51 errors, from 1e-8 up to 100.
TARGETS = np.array([float(f"{10 ** (fifths / 5):.12g}") for fifths in range(-40, 11)])


def shares_reached(histories: pd.DataFrame) -> pd.Series:
    """By algorithm and evaluations: the share of the targets reached. Each function counts alike."""
    reached = 1 - np.searchsorted(TARGETS, histories["shortfall"]) / len(TARGETS)
    # A run keeps what it has reached through checkpoints that only others have.
    runs = ["algorithm", "function", "run"]
    wide = histories.assign(reached=reached).pivot(index=runs, columns="evaluations", values="reached")
    return wide.ffill(axis=1).fillna(0).groupby(["algorithm", "function"]).mean().groupby("algorithm").mean().stack()


def with_targets(analysis: Analysis) -> list[str]:
    """The problems that have a known optimum, and runs of every algorithm."""
    return [p.name for p in analysis.problems if has_optimum(p) and p.name in analysis.mean_losses.index]
