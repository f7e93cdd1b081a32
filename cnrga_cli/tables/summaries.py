"""Telling a row that sums up the others, such as their mean, from data with a note of the same word."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from cnrga_cli.tables.numbers import half_of_last_digit

#: By the name of its method in pandas, the words for each statistic: in English, German, French or Spanish.
_WORDS = {
    "min": r"min(imum)?",
    "max": r"max(imum)?",
    "mean": r"mean|average|avg|mittel(wert)?|moyenne|media|promedio",
    "median": r"median",
    "sum": r"sum|(sub)?totals?|summe|gesamt|somme",
    "count": r"count",
    "std": r"s\.?d|std\.?( ?dev(iation)?)?|st\.? ?dev|standard deviation",
    "var": r"var(iance)?",
    "range": r"range",
    "quantile": r"(25|50|75)%",
}
LABEL = re.compile(
    r"(?i)(?:(?:grand|column|overall) )?(?:"
    + "|".join(f"(?P<{statistic}>{words})" for statistic, words in _WORDS.items())
    + r")(?: values?)?\.? ?:?"
)


def summary_rows(labels: Sequence[str], columns: Callable[[], Mapping[str, list[float]]]) -> set[int]:
    """Return the rows that are summaries. `labels` has each row's LABEL, or an empty text if it has none.

    A row with a label is one if only such rows follow it, or if its numbers are that statistic of the rows above.
    `columns` gives the numbers of all rows, with NaN where a cell has none.
    """
    end = max((row + 1 for row, label in enumerate(labels) if not label), default=0)
    found = set(range(end, len(labels)))
    if any(labels[:end]):
        found.update(_with_their_statistic(labels[:end], columns()))
    return found


def _with_their_statistic(labels: Sequence[str], columns: Mapping[str, list[float]]) -> Iterator[int]:
    """Yield the labelled rows that hold their statistic, of all the rows above or of the block since the last label."""
    import pandas as pd

    is_labelled = pd.Series([*map(bool, labels)])
    data = pd.DataFrame(columns).iloc[: len(labels)].mask(is_labelled, axis=0)
    blocks = (~is_labelled & is_labelled.shift(fill_value=False)).cumsum()

    @cache
    def running(name: str, statistic: str, share: float) -> list[Any]:
        windows = data[name].expanding(), data[name].groupby(blocks).expanding()
        return [values.to_numpy() for window in windows for values in _statistics(window, statistic, share)]

    for row, label in enumerate(labels):
        match = LABEL.fullmatch(label)
        if not match:
            continue
        statistic = next(name for name, word in match.groupdict().items() if word)
        share = int(match[statistic][:2]) / 100 if statistic == "quantile" else 0.0
        given = {name: column[row] for name, column in columns.items() if not math.isnan(column[row])}
        candidates = ((number, running(name, statistic, share)) for name, number in given.items())
        if all(any(_agrees(number, values[row]) for values in each) for number, each in candidates):
            yield row


def _statistics(window: Any, statistic: str, share: float) -> list[Any]:
    if statistic == "quantile":
        return [window.quantile(share)]
    if statistic == "range":
        return [window.max() - window.min()]
    if statistic in ("std", "var"):
        return [getattr(window, statistic)(ddof=ddof) for ddof in (0, 1)]
    return [getattr(window, statistic)()]


def _agrees(written: float, exact: float) -> bool:
    return abs(written - exact) <= 1.001 * half_of_last_digit(written) + 1e-9 * abs(exact)
