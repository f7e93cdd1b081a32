"""The signs of a test. Each speaks for the algorithm of its row or column, against the reference."""

from dataclasses import replace

from cnrga_cli.report import cells
from cnrga_cli.report.content import Cell
from cnrga_cli.report.statistics.hypothesis_tests import Estimate

#: By a test's outcome.
SIGNS = {1: "+", 0: "=", -1: "−", None: ""}


def signs_note(reference: str) -> str:
    return f" +: significantly better than {reference}; −: worse; =: no difference found."


def signed_probability(p: Estimate, outcome: int | None) -> Cell:
    cell = cells.probability(p)
    return cell if outcome is None else replace(cell, text=f"{cell.text} {SIGNS[outcome]}")
