"""Where NSGA-II catches up with cNrBO. Neither plans for its budget, so one long run serves for all budgets."""

import pandas as pd

from experiments.fronts.runs import CHECKPOINTS, results
from experiments.fronts.scores import SEEDS

#: A score never falls as a run goes on, so cNrBO's here is a lower bound for any larger budget.
CNRBO_BUDGET = 500


def main() -> None:
    runs = {"cNrBO": results("cNrBO", CNRBO_BUDGET, [1]), "nsga2": results("nsga2", 10_000, SEEDS)}
    means = {name: frame.filter([*map(str, CHECKPOINTS)]).mean() for name, frame in runs.items()}
    print(pd.DataFrame(means).reindex([*map(str, CHECKPOINTS)]).T.round(3).to_string())


if __name__ == "__main__":
    main()
