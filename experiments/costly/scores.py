"""The table of scores, and the problems on which a peer beats cNrBO."""

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from cnrga_cli.report.plotting.style import COLOURS, STYLE
from experiments.costly.rows import ROWS
from experiments.costly.runs import CONTENDERS, KEPT, reported


def losses(runs: pd.DataFrame) -> pd.DataFrame:
    """For each such problem: cNrBO's mean score, and the best peer's."""
    means = runs.pivot_table("score", ["row", "problem"], "contender", sort=False)
    peers = means.drop(columns="cNrBO")
    table = pd.DataFrame({"cNrBO": means["cNrBO"], "peer": peers.idxmax(axis=1), "its score": peers.max(axis=1)})
    return table[table["its score"] > table["cNrBO"]]


def describe(runs: pd.DataFrame) -> str:
    cells = runs.groupby(["contender", "row"], sort=False)
    tables = {
        "Share of the targets reached": cells.score.mean().unstack(sort=False),
        "Share of the runs that end feasible": cells.feasible.mean().unstack(sort=False),
        "Milliseconds a step": (1000 * cells.seconds.sum() / cells.evaluations.sum()).unstack(sort=False),
        "Settings": cells.settings.first(),
        "Losses": losses(runs),
    }
    return "\n\n".join(f"{title}\n{table.round(3).to_string(na_rep='')}" for title, table in tables.items())


@matplotlib.rc_context(STYLE)
def draw(runs: pd.DataFrame) -> None:
    """The README's figure."""
    scores = runs[runs.row == "designs"].groupby("contender").score.mean().sort_values()
    figure = Figure(figsize=(5.2, 2.8), layout="constrained")
    axes = figure.add_subplot(xlim=(0, 1), xlabel="share of targets reached: 16 designs, 100 evaluations")
    bars = axes.barh(scores.index, scores, color=[COLOURS[0 if name == "cNrBO" else -1] for name in scores.index])
    axes.bar_label(bars, fmt="%.2f", padding=3)
    figure.savefig(KEPT / "designs.png", dpi=130)


def main() -> None:
    cells = [(name, row) for name, contender in CONTENDERS.items() for row in ROWS if row in contender.rows]
    print(describe(runs := pd.concat(reported(*cell) for cell in cells)))
    draw(runs)


if __name__ == "__main__":
    main()
