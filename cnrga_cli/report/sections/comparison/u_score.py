"""The U-score: trial-based dominance (Price, Kumar and Suganthan, 2023)."""

import pandas as pd

from cnrga_cli.phrases import counted, listed
from cnrga_cli.report import cells
from cnrga_cli.report.content import Cell, Column, Table, keys
from cnrga_cli.report.load.competition import SOLVED
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.fixed_target import fixed_target


def is_competition(analysis: Analysis) -> bool:
    """Return whether the runs are on the suite whose competitions are ranked by it, or stand beside such entrants."""
    suites = {problem.settings.get("suite") for problem in analysis.problems}
    return suites == {"cec2017"} or (suites == {"cec2013"} and analysis.study.has_entrants)


def decides(analysis: Analysis) -> bool:
    """Return whether it names the winner, as it does beside the entrants of the competitions that it ranks."""
    on_its_suite = all(problem.settings.get("suite") == "cec2017" for problem in analysis.problems)
    return on_its_suite and analysis.study.has_entrants and bool(analysis.others and fixed_target(analysis).shared)


def who_leads(analysis: Analysis) -> str:
    shares = _totals(_duels_of(analysis))["share"]
    leaders = [analysis.title(str(label)) for label in shares.index[shares == shares.max()]]
    if len(leaders) > 1:
        return f"No algorithm leads: {listed(leaders)} share the best U-score."
    return f"{leaders[0]} leads by the U-score, which ranks the competition."


def _duels_of(analysis: Analysis) -> pd.DataFrame:
    histories = analysis.histories[["function", "algorithm", "run", "evaluations", "shortfall", "loss"]]
    return _duels(histories[histories["function"].isin(fixed_target(analysis).shared)])


def _totals(duels: pd.DataFrame) -> pd.DataFrame:
    return duels.groupby("algorithm").sum().eval("share = 100 * points / duels").sort_values("share", ascending=False)


def _duels(histories: pd.DataFrame) -> pd.DataFrame:
    """Tabulate, for each function and algorithm, its `runs`, `points` and `duels`, and the `checkpoints` that count."""
    runs = histories.loc[histories.groupby("run")["evaluations"].idxmax()].set_index("run")
    function = runs["function"]
    # An algorithm that records more often must not seem to be earlier.
    recorded = histories.groupby(["function", "evaluations"])["run"].transform("size")
    shared = histories[recorded == histories.groupby("function")["run"].transform("nunique")]
    solved_at = shared[shared["shortfall"] < SOLVED].groupby("run")["evaluations"].min().reindex(runs.index)
    order = runs["loss"].rank().where(solved_at.isna(), solved_at - 2 * runs["evaluations"].max())
    # Of all the runs that a run beats, its own algorithm's are taken off.
    own = [function, runs["algorithm"]]
    beaten = order.groupby(function).rank(ascending=False) - order.groupby(own).rank(ascending=False)
    table = beaten.groupby(own).agg(runs="size", points="sum")
    others = table["runs"].groupby("function").transform("sum") - table["runs"]
    checkpoints = shared.groupby("function")["evaluations"].nunique().reindex(table.index, level="function")
    return table.assign(duels=table["runs"] * others, checkpoints=checkpoints.fillna(0).astype(int))


def u_scores(analysis: Analysis) -> Table:
    """Tabulate the U-scores. That takes several algorithms, and functions with a known optimum that all have."""
    if not (analysis.others and (names := fixed_target(analysis).shared)):
        return Table("", [], [])
    each = _duels_of(analysis)
    totals = _totals(each)
    rows = [
        [Cell(analysis.title(str(label))), Cell(f"{points:,.1f}", points), cells.fixed(share, 1, unit="%")]
        for label, points, share in totals[["points", "share"]].itertuples()
    ]
    note = (
        f"A point for each run of another algorithm that a run beats, and half for a tie, on "
        f"{counted(len(names), 'function')}. Of runs that reach an error below 1e-8 the earlier wins, judged at "
        f"{each['checkpoints'].min():,} shared checkpoints; of the others, the smaller final error."
    )
    if totals["duels"].nunique() > 1:
        note += " The algorithms have different numbers of runs, so compare the shares and not the scores."
    return Table("U-score", [*keys("Algorithm"), Column("U-score"), Column("share of duels won")], rows, note)
