"""What a sweep says of each of its parameters."""

from cnrga_cli.phrases import counted, listed
from cnrga_cli.report import cells
from cnrga_cli.report.content import Cell, Column, Figure, NoData, Section, Table, keys
from cnrga_cli.report.plotting.deferred import deferred
from cnrga_cli.report.statistics.sweeps import Sweep

_MOST_NAMED = 12


def section(sweep: Sweep, title: str, name: str) -> Section:
    parameters = [str(key) for key, values in sweep.settings.items() if values.nunique() > 1]
    note = "The mean over the other parameters, and a thin line for each of their settings."
    note = note if len(parameters) > 1 else ""
    figures = [
        Figure(
            f"parameter-{number}",
            f"Mean rank against {key}",
            note,
            deferred("comparison.overview_figures:against", sweep, key),
        )
        for number, key in enumerate(parameters, 1)
    ]
    tables = [_table(sweep, key) for key in parameters]
    return Section(f"{title}: sweep of {sweep.name}", name, tables, figures, _lead(sweep))


def _lead(sweep: Sweep) -> str:
    best, runs = f"By mean rank, the best setting is {sweep.describe(sweep.best)}.", counted(len(sweep.ranks), "run")
    if sweep.mean_ranks.iloc[0] == sweep.mean_ranks.iloc[1]:
        best = f"Several settings share the best mean rank; the first is {sweep.describe(sweep.best)}."
    if not sweep.can_be_tested:
        return f"{best} With {runs} of each, no other could be shown to be worse. Add seeds."
    method = f"(signed-rank test with Holm's correction, {runs} of each)"
    if not sweep.close:
        return f"{best} Every other is significantly worse {method}."
    close = listed([*map(sweep.describe, sweep.close)], most=_MOST_NAMED)
    return f"{best} Not significantly worse: {close} {method}."


def _table(sweep: Sweep, parameter: str) -> Table:
    rows, has_others = [], sweep.settings.shape[1] > 1
    for value in sweep.values(parameter):
        ranks = sweep.mean_ranks[sweep.settings.loc[sweep.mean_ranks.index, parameter] == value]
        label = str(ranks.index[0])
        verdict = NoData("no test") if not sweep.can_be_tested else "not worse" if label in sweep.close else "worse"
        rows.append([Cell(value), cells.fixed(ranks.mean()), Cell("best" if label == sweep.best else verdict)])
        rows[-1] += [Cell(sweep.describe(label, but=parameter))] if has_others else []
    columns = [*keys(parameter), Column("mean rank"), Column("verdict"), *keys("best with")]
    note = "The mean ranks are those among all algorithms, averaged over the settings with that value."
    note += " A value's verdict is that of its best setting." if has_others else ""
    return Table(f"{sweep.name} by {parameter}", columns[: len(rows[0])], rows, note)
