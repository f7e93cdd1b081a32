"""The share of each known front's hypervolume that the optimizers find, with few evaluations and with many."""

import pandas as pd

from experiments.fronts.runs import results

SEEDS = range(1, 11)
#: For Optuna's GP sampler, which is slow.
FEW_SEEDS = range(1, 4)
STUDIES = {
    60: ("cNrBO", "Optuna GP", "Optuna TPE", "pymoo NSGA-II, 20 members", "random"),
    10_000: ("nsga2", "pymoo NSGA-II", "random"),
}


def main() -> None:
    for budget, contenders in STUDIES.items():
        columns = {}
        for contender in contenders:
            runs = results(contender, budget, FEW_SEEDS if contender == "Optuna GP" else SEEDS)
            columns[contender] = runs.groupby("problem", sort=False).score.mean()
            columns[contender]["mean"] = runs.score.mean()
            columns[contender]["standard error"] = runs.groupby("seed").score.mean().sem()
        print(f"\n{budget:,} evaluations\n{pd.DataFrame(columns).round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
