"""The table of scores, and the problems on which a peer beats cNrBO."""

import pandas as pd

from experiments.costly.rows import ROWS
from experiments.costly.runs import CONTENDERS, reported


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


def main() -> None:
    cells = [(name, row) for name, contender in CONTENDERS.items() for row in ROWS if row in contender.rows]
    print(describe(pd.concat(reported(*cell) for cell in cells)))


if __name__ == "__main__":
    main()
