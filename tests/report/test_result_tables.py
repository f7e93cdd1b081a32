"""Another tool's results in a tidy table."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

from cnrga_cli import load_results

from support import cnrga, read_csv, write

RNG = np.random.default_rng(1)
RUNS = pd.DataFrame(
    [
        (algorithm, function, seed, round(centre + RNG.random(), 4))
        for algorithm, centre in (("DE", 1.0), ("PSO", 1.6))
        for function in ("sphere", "ackley")
        for seed in range(1, 9)
    ],
    columns=["algorithm", "function", "seed", "value"],
)


def report(folder, table, *arguments, status=0):
    write(folder, {"other.csv": table if isinstance(table, str) else table.to_csv(index=False)})
    done = cnrga(
        "report",
        *arguments,
        "other.csv",
        "--out",
        "out",
        "--format",
        "csv",
        "--format",
        "terminal",
        cwd=folder,
        status=status,
    )
    return " ".join((done.stdout + done.stderr).split())


def means(folder, budget=None):
    rows = [row for row in read_csv(folder / "out/results.csv") if budget in (None, int(row["max_fes"]))]
    return {(row["algorithm"], row["function"]): float(row["mean"]) for row in rows if row["mean"]}


@pytest.mark.parametrize("names", [{}, {"value": "Error", "seed": "Run"}])
def test_four_columns_are_enough(tmp_path, names):
    text = report(tmp_path, RUNS.rename(columns=names))
    assert "DE has the best mean rank" in text
    assert "D = 0" not in text
    assert "an unstated number of evaluations" in text
    assert ("a lower value counts as better" in text) == (not names)
    assert means(tmp_path) == pytest.approx(RUNS.groupby(["algorithm", "function"])["value"].mean().to_dict())
    [row] = [row for row in read_csv(tmp_path / "out/results.csv") if row["algorithm"] + row["function"] == "PSOackley"]
    samples = (group for _, group in RUNS[RUNS["function"] == "ackley"].groupby("algorithm")["value"])
    assert float(row["p_value"]) == pytest.approx(mannwhitneyu(*samples, method="exact").pvalue)


def test_a_direction_turns_the_ranking_round(tmp_path):
    assert "PSO has the best mean rank" in report(tmp_path, RUNS, "--direction", "max")
    assert "PSO has the best mean rank" in report(tmp_path, RUNS.assign(direction="max"))


def test_a_spreadsheets_file_reads_alike_and_a_failed_run_ranks_last(tmp_path):
    table = "Results of May\n\n" + RUNS.to_csv(index=False, sep=";", decimal=",") + "DE;sphere;9;failed\n"
    report(tmp_path, table)
    assert means(tmp_path)["DE", "sphere"] == np.inf
    assert means(tmp_path)["PSO", "sphere"] == pytest.approx(RUNS["value"][16:24].mean())


@pytest.mark.slow
def test_histories_give_the_best_so_far_and_every_format(tmp_path):
    stages = [
        RUNS.assign(evaluations=spent, value=RUNS["value"] * factor) for spent, factor in ((10, 5), (50, 1), (100, 2))
    ]
    report(tmp_path, pd.concat(stages).assign(dimension=3))
    assert means(tmp_path) == pytest.approx(RUNS.groupby(["algorithm", "function"])["value"].mean().to_dict())
    frame = load_results(tmp_path / "other.csv")
    first = frame[(frame["algorithm"] == "DE") & (frame["function"] == "sphere") & (frame["seed"] == 1)]
    assert first.set_index("evaluations")["best_fitness"][[10, 40, 50, 100]].tolist() == pytest.approx(
        RUNS["value"][0] * np.array([5, 5, 1, 1])
    )
    cnrga("report", "other.csv", "--out", "page", cwd=tmp_path)
    assert "Convergence" in (tmp_path / "page/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("column", "results"), [("error", [1, 3]), ("value", [-1399, -1397])])
def test_runs_join_an_experiment_on_its_functions(tmp_path, small_results, column, results):
    table = pd.DataFrame({"algorithm": "Theirs", "function": ["F1", "1"], "run": [1, 2], column: results})
    text = report(tmp_path, table.assign(evaluations=1000), small_results, "--error")
    assert "apart" not in text
    assert means(tmp_path, 1000)["Theirs (imported)", "f1"] == pytest.approx(2)
    assert ("Theirs (imported)", "f1") not in means(tmp_path, 250)
    assert "taken to be for the experiment's largest budget" in report(tmp_path, table, small_results)


@pytest.mark.parametrize("other", [{"evaluations": 5000}, {"evaluations": 500}, {"dimension": 10}])
def test_runs_at_another_budget_or_dimension_stay_apart(tmp_path, small_results, other):
    table = pd.DataFrame({"algorithm": "Theirs", "function": "f1", "run": [1, 2], "error": [1, 3]} | other)
    assert "2 runs of the table match no experiment" in report(tmp_path, table, small_results)
    assert ("Theirs (imported)", "f1") not in means(tmp_path)


def test_errors_in_the_column_of_values_are_refused_where_they_pass_the_optimum(tmp_path, small_results):
    table = "algorithm,function,run,value\nTheirs,f11,1,-500\n"
    assert "call that column `error`" in report(tmp_path, table, small_results, status=2)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("algorithm,function,value\na,f,1\n", "no column seed or run"),
        ("algorithm,function,seed,best\na,f,1,1\n", "no column value or error"),
        ("method,function,seed,value\na,f,1,1\n", "no column algorithm"),
        ("algorithm,function,seed,value\n", "no results"),
        ("algorithm,function,seed,value\na,f,1,1\na,f,1,2\n", "other.csv:3: a on f has the run 1 twice"),
        ("algorithm,function,seed,value\na,f,1,1\na,f,2,\n", "other.csv:3: value is missing"),
        ("algorithm,function,seed,value\na,f,1,1\na,f,2,1.2.3\n", "other.csv:3: value is '1.2.3'"),
        ("algorithm,function,seed,value,evaluations\na,f,1,1,2.5\n", "Expected a whole number"),
    ],
)
def test_a_faulty_table_is_refused_with_its_line(tmp_path, table, message):
    assert message in report(tmp_path, table, status=2)
