"""What counts as a function, a run and a comparison."""

import csv
import math
import shutil

import pandas as pd
import pytest

from cnrga_cli import load_results
from cnrga_cli.report.assemble import analyse
from cnrga_cli.report.content import ReportOptions
from cnrga_cli.report.load.folders import load_studies
from cnrga_cli.report.statistics.fixed_target import FixedTarget
from cnrga_cli.report.statistics.pruning import leaf_search_costs
from cnrga_cli.report.statistics.ranking import Ranking

from support import ROOT, cnrga, read_csv, write

INSTANCES = (
    "suite: bbob\nfunctions: [3, 10]\ndimension: 5\ninstances: 1-15\nmax_fes: 1000\nalgorithms: [lshade, cnrga, random]"
)
OWN = "{{name: p{0}, objective: m.py:f, batch: true, bounds: {{low: -5, high: 5}}, dimension: {0}, constraints: [g]}}"


def words(text):
    return " ".join(text.split())


@pytest.fixture(scope="module")
def instances(tmp_path_factory):
    home = write(tmp_path_factory.mktemp("instances"), {"c.yaml": INSTANCES})
    cnrga("run", "c.yaml", cwd=home)
    return home


@pytest.mark.slow
def test_instances_are_runs_of_their_function(instances):
    assert "over 2 functions" in words(cnrga("report", "results", "--out", "out", cwd=instances).stdout)
    rows = [row for row in read_csv(instances / "out/results.csv") if row["algorithm"] == "cnrga"]
    assert [(row["function"], row["runs"], row["measure"]) for row in rows] == [
        ("f3", "15", "error"),
        ("f10", "15", "error"),
    ]
    errors = [float(read_csv(path)[-1]["error"]) for path in instances.glob("results/c/runs/cnrga/f3-*")]
    assert float(rows[0]["mean"]) == pytest.approx(sum(errors) / 15)
    assert len({row["function"] for row in read_csv(instances / "out/final-values.csv")}) == 30


def test_the_share_of_targets_reached_is_that_of_the_checkpoints(instances):
    studies, _ = load_studies([instances / "results"])
    curve = FixedTarget(analyse(studies, ReportOptions())[0]).shares_reached("lshade")
    runs = load_results(instances / "results").query("algorithm == 'lshade'")
    for evaluations in (10, 300, 1000):
        errors = runs.loc[runs["evaluations"] == evaluations, "error"]
        reached = [error <= 10 ** (fifths / 5) for error in errors for fifths in range(-40, 11)]
        assert curve.asof(evaluations) == pytest.approx(sum(reached) / len(reached))
    assert len(curve) > runs["evaluations"].nunique()


@pytest.mark.slow
def test_runs_without_hitting_times_fall_back_to_their_checkpoints(instances, tmp_path):
    shutil.copytree(instances / "results", tmp_path / "results")
    spent = []
    for path in sorted(tmp_path.glob("results/c/runs/lshade/*")):
        run = pd.read_csv(path, dtype=str).drop(columns="target_hits")
        run.to_csv(path, index=False)
        if path.name.startswith("f3-"):
            spent.append(run.loc[run["error"].astype(float) <= 100, "evaluations"].astype(int).min())
    text = words(cnrga("report", "results", "--targets", "100", cwd=tmp_path).stdout)
    assert "Runs of L-SHADE have no exact hitting times" in text
    assert f"f3 1e2 {sum(spent) / 15:,.1f}" in text
    assert "did not record" in cnrga("report", "results", "--format=coco", "--out=x", cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize(
    ("targets", "cause"), [("0.5", "The nearest is 0.398"), ("1e-1,x", "got 'x'"), ("0", "above 0"), ("", "got ''")]
)
def test_a_target_that_no_run_records_is_refused(instances, targets, cause):
    assert cause in cnrga("report", "results", "--targets", targets, cwd=instances, status=2).stderr


@pytest.mark.slow
def test_own_problems_of_several_dimensions_are_one_comparison_which_comes_first(tmp_path):
    problems = ", ".join(OWN.format(dimension) for dimension in (2, 3, 5))
    config = f"problems: [{problems}]\nmax_fes: 300\nseeds: 4\nalgorithms: [L-SHADE, random]"
    cnrga(
        "run", "c.yaml", cwd=write(tmp_path, {"c.yaml": config, "m.py": "def f(X): return (X**2).sum(1), 1 - X[:, :1]"})
    )
    text = words(cnrga("report", "results", cwd=tmp_path).stdout)
    assert text.startswith("c, all dimensions")
    assert "sign test over 3 functions" in text
    assert text.count("Mean ranks") == 1
    assert text.index("Mean ± SD") < text.index("Best design")


def test_a_function_at_several_dimensions_counts_once():
    ranking = Ranking(pd.DataFrame([[1, 2], [1, 2], [2, 1], *[[1, 2]] * 9], [*"aaabbbcccddd"], [*"xy"]), 0.05)
    assert ranking.problems == 4
    assert ranking.mean_ranks == pytest.approx({"x": 13 / 12, "y": 23 / 12})
    assert ranking.p("x", "y") == 2 / 16


@pytest.mark.slow
def test_the_papers_config_cut_down_shows_its_tables_and_says_what_verdicts_need(tmp_path):
    config = (ROOT / "configs/cec2013.yaml").read_text()
    kept = [line for line in config.splitlines() if not line.startswith(("functions", "seeds"))]
    cnrga(
        "run", "c.yaml", "--jobs", 1, cwd=write(tmp_path, {"c.yaml": "\n".join([*kept, "functions: 1-2", "seeds: 4"])})
    )
    text = cnrga("report", "results", cwd=tmp_path).stdout
    titles = [line.split(",")[0] for line in text.splitlines() if line.startswith(("Table", "Results by", "What the"))]
    assert [title[:8] for title in titles] == ["Results ", "Table 9.", "Table 10", "Table 4.", "What the"]
    assert "they need 10 seeds or more" in words(text)
    assert "With the paper's own counts at 1e5, it is 2.5 for R and 826 for LRU" in words(text)


def test_the_cost_of_finding_leaves_by_hand():
    """A threshold of 4 gives a tree of 7 nodes, and 24 evaluations need 20 prunings."""
    assert leaf_search_costs("random", 24, 4, lists=5, length=4) == pytest.approx((20 * math.log2(7), 35))
    assert leaf_search_costs("lru", 24, 4, lists=5, length=4) == pytest.approx((140, 35 + 5 * 1.39 * 4 * 2))


def test_the_papers_own_counts_give_its_cost_and_saving():
    costs = leaf_search_costs("lru", 100_000, 10_000, lists=25.39, length=3963.31)
    assert f"{costs.with_lists:.2e}" == "2.18e+06"
    assert round(costs.saving) == 826


@pytest.mark.slow
def test_final_values_give_the_same_tests_as_their_runs(small_results, tmp_path):
    cnrga("report", small_results, "--format", "csv", "--out", tmp_path)
    again = csv.DictReader(cnrga("report", tmp_path, "--format", "csv").stdout.splitlines())
    columns = "function", "algorithm", "runs", "mean", "sd", "p_value", "outcome"
    final = [row for row in read_csv(tmp_path / "results.csv") if row["max_fes"] == "1000"]
    assert [[row[name] for name in columns] for row in again] == [[row[name] for name in columns] for row in final]


def test_the_reference_results_can_be_reported():
    done = cnrga("report", ROOT / "results/reference")
    assert "4,200 runs of 5 algorithms on 28 functions" in words(done.stdout)
    assert "composition (8)" in done.stdout


@pytest.mark.parametrize(
    ("rows", "status", "message"),
    [
        ("e,p,2,a,1,9,5,\n", 2, "does not say whether p was minimised"),
        ("e,p,2,a,1,9,5,\ne,p,2,a,1,9,6,\n", 2, "line 3: this run is listed twice"),
        ("e,p,2,a,1,9,five,\n", 2, "line 2: best_fitness is 'five'"),
        ("e,p,2,a,1,9,5,\ne,p,2,b,1,8,6,\n", 2, "line 3: its max_fes differs"),
    ],
)
def test_doubtful_final_values_are_named(tmp_path, rows, status, message):
    header = "experiment,function,dimension,algorithm,seed,max_fes,best_fitness,error\n"
    assert message in cnrga("report", write(tmp_path, {"final-values.csv": header + rows}), status=status).stderr


def test_a_competitions_export_beside_its_runs_is_not_counted_again(tmp_path):
    config = "suite: cec2013\nfunctions: 11\ndimension: 2\nmax_fes: 20000\nseeds: 3\nalgorithms: [random]"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": config}))
    cnrga("report", "results", "--format", "cec", "--rename", "random=X", "--out", "results/export", cwd=tmp_path)
    assert set(load_results(tmp_path / "results")["algorithm"]) == {"random"}
    assert set(load_results(tmp_path / "results", tmp_path / "results/export")["algorithm"]) == {
        "random",
        "X (imported)",
    }


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("suite: cec2020\nalgorithms: [rga]", "Known: cec2013, cec2014, cec2017, cec2022, bbob, pbo"),
        ("suite: cec2013\nalgorithms: [nsga3]", "Known: "),
        ("suite: cce2013\nalgorithms: [rga]", "did you mean 'cec2013'"),
    ],
)
def test_only_a_likely_slip_gets_a_hint(tmp_path, line, message):
    home = write(tmp_path, {"c.yaml": f"{line}\ndimension: 10\nmax_fes: 10"})
    assert message in cnrga("run", "c.yaml", cwd=home, status=2).stderr
