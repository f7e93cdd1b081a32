"""Numbers as table cells. Where there is no number, the cell says why."""

import math
import re

from cnrga_cli.report.content import Cell
from cnrga_cli.report.statistics.hypothesis_tests import Estimate


def number(value: Estimate, digits: int = 3, bold: bool = False) -> Cell:
    """Return a cell with the value to this many significant digits."""
    if isinstance(value, str):
        return Cell(value)
    if value != 0 and 10**digits <= abs(value) < 1e5:
        return Cell(f"{value:.0f}", value, bold)
    text = f"{value:#.{digits}g}".replace(".e", "e").rstrip(".") if value else "0"
    return Cell(re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text), value, bold)


def plain(value: float, digits: int = 6) -> str:
    """Format a number to at most this many significant digits, with an exponent only where it is very
    large or small.
    """
    rounded = float(f"{value:.{digits}g}")
    if 1 <= abs(rounded) < 1e6:
        return f"{rounded:.15g}"
    text = f"{rounded:.{digits - 1}e}" if abs(rounded) > 1 else f"{rounded:.{digits}g}"
    return re.sub(r"\.?0*e\+?(-?)0*(?=\d)", r"e\1", text)


def with_error(value: float, error: float) -> str:
    """Format an estimate with its standard error, down to the second digit of that."""
    if not (error > 0 and 0 < abs(value) < math.inf):
        return plain(value)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return f"{plain(value, min(max(digits, 1), 12))} ± {plain(error, 2)}"


def fixed(value: Estimate, decimals: int = 2, unit: str = "") -> Cell:
    return Cell(value) if isinstance(value, str) else Cell(f"{value:.{decimals}f}{unit}", value)


def probability(value: Estimate, mark: str = "") -> Cell:
    if isinstance(value, str):
        return Cell(value)
    return Cell(mark + (f"{value:.4f}" if value >= 1e-4 else number(value, 2).text), value)


def digits_to_tell_apart(values: list[Estimate]) -> int:
    """Return six digits, which tell -1399.87 from -1399.95, or up to nine where that separates more of the values."""
    finite = [value for value in values if not isinstance(value, str) and math.isfinite(value)]
    return max(range(6, 10), key=lambda digits: len({f"{value:.{digits}g}" for value in finite}))


def budget_text(budget: int) -> str:
    """Write a round budget as the field does: 2e4. One of 0 is that of a table that states none."""
    if not budget:
        return "an unstated number of"
    digits = str(budget)
    return f"{digits[0]}e{len(digits) - 1}" if budget >= 10_000 and not digits[1:].strip("0") else digits
