"""Agreement and verdicts, on made-up runs whose right verdict is known."""

from dataclasses import replace

import numpy as np
import pytest

from cnrga_cli.config.load import load_config
from cnrga_cli.config.shipped import shipped_configs
from cnrga_cli.report.assemble import analyse, build_report
from cnrga_cli.report.content import ReportOptions
from cnrga_cli.report.load.frame import StoredRun, to_frame
from cnrga_cli.report.load.study import Study
from cnrga_cli.report.sections.paper import agreement, claims, published
from cnrga_cli.storage.run_file import MEASURES, RunResult


def made_up(config, workers=1, widths=None, **measures):
    """Each measure is a function of the algorithm, the function's number, the seed and the evaluations."""
    experiment = load_config(shipped_configs()[config]).experiment
    environment = {"workers": workers, "versions": {}, "platform": "", "processor": ""}
    runs = []
    for run in experiment.runs():
        rows = np.zeros((len(run.budgets), len(MEASURES)))
        rows[:, 0] = run.budgets
        for name, measure in measures.items():
            rows[:, MEASURES.index(name)] = measure(
                run.algorithm.label, run.problem.settings["function"], run.seed, rows[:, 0]
            )
        result = RunResult(rows, dict.fromkeys(run.budgets, ""), run.max_fes, run.max_fes)
        if widths:
            result = replace(result, widths=widths[run.algorithm.label])
        runs.append(StoredRun(run.algorithm.label, *run.problem.key, run.seed, result))
    return analyse([Study(config, experiment, to_frame(runs), [environment], experiment.algorithms)], ReportOptions())


def verdicts(analyses):
    return [row[1].text for row in claims.verdicts(analyses).rows]


def pruned(label):
    return label.startswith("cnrga-")


@pytest.mark.slow
def test_runs_as_the_paper_describes_them_bear_out_every_claim():
    analyses = made_up(
        "cec2013",
        error=lambda label, f, seed, n: (
            seed + 100 * (label == "rga") + 100 * (label == "spso2011") * (1 if f < 16 else -1)
        ),
        mutations=lambda label, f, seed, n: n,
        effective_mutations=lambda label, f, seed, n: n * (2 if pruned(label) and f == 18 else 1),
        optimizer_seconds=lambda label, f, seed, n: n * (2.5 if pruned(label) else 1),
    )
    assert verdicts(analyses) == ["holds", "holds", "not judged", "holds", "holds", "holds"]
    report = build_report([analyses[0].study], analyses, [])
    assert report.answers[0].tables[0].title == "The paper's claims"
    numbered = [table for table in report.sections[0].tables if table.title.startswith("Table ")]
    assert [table.title.split()[1] for table in numbered if not table.detail] == [
        "5.",
        "6.",
        "7.",
        "8.",
        "9.",
        "10.",
        "4.",
    ]
    assert [table.title.split()[1] for table in numbered if table.detail] == ["3.", "1.", "2a.", "2b."]
    (loss,) = (table for table in numbered if "Information loss" in table.title)
    assert [cell.text for cell in loss.rows[-1]] == ["1e5", "90.00%"]


def test_the_opposite_runs_bear_out_none():
    analyses = made_up(
        "cec2013",
        # Far too small a loss for the U test to see, but the same in every pair.
        error=lambda label, f, seed, n: seed + 0.01 * pruned(label) - 100 * (not label.startswith("cnrga")),
        mutations=lambda label, f, seed, n: n * (2 if pruned(label) else 1),
        effective_mutations=lambda label, f, seed, n: n,
        optimizer_seconds=lambda label, f, seed, n: n,
    )
    assert verdicts(analyses) == ["does not hold"] * 2 + ["not judged"] + ["does not hold"] * 3


@pytest.mark.parametrize(
    ("lru", "random", "verdict"),
    [((3, 1.2), (2, 1.9), "holds"), ((2, 2), (2, 2), "holds in part"), ((0.5, 1), (3, 1.2), "does not hold")],
)
def test_the_claim_on_the_intervals_is_judged_by_their_widths_for_old_and_recent_leaves(lru, random, verdict):
    factors = {"cnrga": (1, 1), "cnrga-lru": lru, "cnrga-r": random}
    widths = {label: tuple(np.repeat(halves, 5) * np.geomspace(0.1, 0.01, 10)) for label, halves in factors.items()}
    assert verdicts(made_up("intervals", widths=widths))[2] == verdict


def test_a_claim_without_its_runs_is_not_judged_and_a_subset_says_so():
    found = verdicts(made_up("timing", workers=2, optimizer_seconds=lambda label, f, seed, n: n))
    assert found == ["holds (on a subset)", *["not judged"] * 5]


@pytest.mark.parametrize(("margins", "agree"), [(0.99, 28), (1.01, 0)])
def test_the_agreement_rule_at_its_edge(margins, agree):
    def fitness(label, f, seed, n):
        mean, sd = published.fitness()["cnrga" if label == "cnrga" else "spso2011", f, 100_000]
        # Half the runs are 1 below their mean and half 1 above, so their SD² / n is 1 / 29.
        return mean + (-1) ** seed + margins * 3 * np.sqrt(1 / 29 + sd**2 / 30 + 0.005**2)

    (analysis,) = made_up("spso20", best_fitness=fitness)
    counts = [[cell.text for cell in row[:3]] for row in agreement.count_rows(analysis)]
    assert counts == [["cNrGA", str(agree), "28"], ["SPSO swarm 20 (sensitivity run)", str(agree), "28"]]


def test_other_settings_are_not_set_beside_the_paper():
    (analysis,) = made_up("thresholds")
    assert [row[0].text for row in agreement.count_rows(analysis)] == ["cNrGA", "LRU 10000", "R 10000"]
