"""Why the paper's Table 2b may show twice the effective mutations with pruning: if a tie counts for pruned variants."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd

from cnrga_cli import CNrGA, CNrGALRU, CNrGARandom, cec2013
from cnrga_cli.core.archive.layout import NONE
from cnrga_cli.report.sections.paper.published import mutation_ratios

BUDGET, THRESHOLD, SEEDS, FUNCTIONS = 100_000, 10_000, range(1, 31), (1, 17, 18)
VARIANTS = {"cnrga": CNrGA, "cnrga-lru": CNrGALRU, "cnrga-r": CNrGARandom}


def count(variant: str, function: int, seed: int) -> tuple[int, int]:
    """After the first MT evaluations: the mutants that beat the point revisited, and those that beat or tie it."""
    problem, better, tied = cec2013(function), 0, 0
    optimizer = VARIANTS[variant](problem.bounds, seed=[seed, function])
    archive = optimizer.archive
    assert archive
    while optimizer.nfev < BUDGET:
        values, before = problem(points := optimizer.ask()), archive.effective_mutations
        visits, first_born = archive._visitors[: len(points)], archive._state["clock"][0] - len(points)
        born = visits["rival_born"]
        rivals = np.where(born >= first_born, values[np.maximum(born - first_born, 0)], visits["rival_value"])
        optimizer.tell(points, values)
        assert ((born != NONE) & (values < rivals)).sum() == archive.effective_mutations - before
        if optimizer.nfev > THRESHOLD:
            better += archive.effective_mutations - before
            tied += int(((born != NONE) & (values == rivals)).sum())
    return better, better + tied


def main() -> None:
    count("cnrga-lru", 1, 0)  # compile once, here
    runs = pd.MultiIndex.from_tuples(product(VARIANTS, FUNCTIONS, SEEDS))
    with ProcessPoolExecutor() as pool:
        counts = pd.DataFrame(pool.map(count, *zip(*runs, strict=True)), runs, ["strict", "ties"])
    means, papers = counts.groupby(level=[0, 1]).mean(), mutation_ratios("effective_mutations")
    print("cNrGA's count over the variant's, where a tie counts for:    neither   both   the variant   (the paper)")
    for function, variant in product(FUNCTIONS, [*VARIANTS][1:]):
        ours, its = means.loc["cnrga", function], means.loc[variant, function]
        ratios = f"{ours.strict / its.strict:.2f}   {ours.ties / its.ties:.2f}   {ours.strict / its.ties:11.2f}"
        print(f"f{function:<3} {variant:<58} {ratios}   {papers.get((variant, function, BUDGET), ''):>11}")


if __name__ == "__main__":
    main()
