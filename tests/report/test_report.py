"""The numbers in a report, against the run files read independently."""

import csv
import shutil

import numpy as np
import pytest
from scipy.stats import PermutationMethod, mannwhitneyu

from support import SMALL, cnrga, read_csv


def column(folder, algorithm, function, evaluations, name="best_fitness"):
    rows = [row for path in sorted(folder.glob(f"runs/{algorithm}/{function}_*.csv")) for row in read_csv(path)]
    return np.array([float(row[name]) for row in rows if row["evaluations"] == str(evaluations)])


def tidy(*arguments):
    return list(csv.DictReader(cnrga("report", *arguments, "--format", "csv").stdout.splitlines()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "measure", "reference", "alpha"),
    [
        ([], "best_fitness", "cnrga", 0.05),
        (["--error", "--reference", "SPSO 2011", "--alpha", "0.5"], "error", "spso2011", 0.5),
    ],
)
def test_means_and_tests(small_results, options, measure, reference, alpha):
    rows = tidy(small_results, *options)
    assert len(rows) == 2 * 5 * 2
    for row in rows:
        ours, theirs = (
            column(small_results, a, row["function"], row["max_fes"], measure) for a in (row["algorithm"], reference)
        )
        assert (float(row["mean"]), float(row["sd"]), row["runs"]) == (
            pytest.approx(ours.mean()),
            pytest.approx(ours.std(ddof=1)),
            "4",
        )
        if row["algorithm"] != reference:
            u, p = mannwhitneyu(ours, theirs, method=PermutationMethod(np.inf))
            assert float(row["p_value"]) == pytest.approx(p)
            assert row["outcome"] == ("no difference" if p >= alpha else "better" if u < 8 else "worse")
            assert bool(row["p_paired"]) == (reference == "cnrga" and row["algorithm"].startswith("cnrga"))


@pytest.mark.slow
def test_round_off_is_a_tie(tmp_path):
    (tmp_path / "c.yaml").write_text(
        "suite: bbob\nfunctions: 1\ndimension: 2\nmax_fes: 1800\nseeds: 10\njobs: 1\nalgorithms: [lshade, cmaes]"
    )
    cnrga("run", "c.yaml", cwd=tmp_path)
    errors = [column(tmp_path / "results/c", name, "f1-i1", 1800, "error") for name in ("lshade", "cmaes")]
    assert 0 < np.max(errors) < 1e-8
    assert (
        float(tidy(tmp_path, "--tolerance", 0)[1]["a12"]) == np.mean(np.sign(errors[0][:, None] - errors[1])) / 2 + 0.5
    )
    assert [(row["p_value"], row["outcome"]) for row in tidy(tmp_path)] == [("", ""), ("1.0", "no difference")]
    cnrga("report", "results", "--format", "csv", "--out", "out", cwd=tmp_path)
    cells = read_csv(tmp_path / "out/tables.csv")
    assert {cell["stands_out"] for cell in cells} == {"False"}
    assert {cell["value"] for cell in cells if cell["column"] == "mean rank"} == {"1.5"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seeds", "plain", "holm"), [(3, "needs 4 seeds", "needs 5 seeds"), (4, "0 / 0 / 6", "needs 5 seeds")]
)
def test_too_few_seeds_are_no_finding(tmp_path, seeds, plain, holm):
    # The smallest p is 2 / C(2n, n): 0.1, 0.029 and 0.0079 for n = 3, 4 and 5. Holm's needs 0.05 / 6.
    config = f"functions: 1-6\ndimension: 10\nmax_fes: 20000\nseeds: {seeds}\nalgorithms: [lshade, random]"
    (tmp_path / "c.yaml").write_text(config)
    cnrga("run", "c.yaml", cwd=tmp_path)
    cnrga("report", "results", "--format", "csv", "--out", "out", cwd=tmp_path)
    cells = {cell["column"]: cell["value"] for cell in read_csv(tmp_path / "out/tables.csv")}
    assert (cells["U test"], cells["U test, Holm"]) == (plain, holm)
    assert {row["outcome"] for row in read_csv(tmp_path / "out/results.csv")} == {"", "worse" * (seeds > 3)}


@pytest.mark.slow
def test_the_archives_tables(small_results, tmp_path):
    cnrga("report", small_results, "--format", "csv", "--out", tmp_path)
    cells = {(r["table"], r["row"], r["group"], r["column"]): r["value"] for r in read_csv(tmp_path / "tables.csv")}

    def after(algorithm, name):
        return np.mean(
            column(small_results, algorithm, "f11", 1000, name) - column(small_results, algorithm, "f11", 300, name)
        )

    ratio = after("cnrga", "mutations") / after("cnrga-r", "mutations")
    assert float(cells["Mutations, unpruned over pruned", "f11", "cNrGA/CM/R", "1000"]) == pytest.approx(ratio)
    assert float(cells["Running time", "f11, 1000", "cNrGA/CM/R", "ms"]) == pytest.approx(
        1e3 * after("cnrga-r", "optimizer_seconds")
    )
    lists = np.mean([column(small_results, "cnrga-lru", f, 1000, "prune_lists") for f in ("f1", "f11")])
    assert float(cells["To-prune-lists", "cNrGA/CM/LRU, 1000", "τ", "mean"]) == pytest.approx(lists)


def test_the_terminal_report_fits_80_columns_and_says_how_it_was_made(small_results):
    text = cnrga("report", small_results, "--all").stdout
    assert max(map(len, text.splitlines())) <= 80
    assert f"{column(small_results, 'spso2011', 'f11', 1000).mean():.3f}" in text
    assert all(
        fact in " ".join(text.split())
        for fact in ("checkpoints of one run", "seeds: 1-4", "numba", "memory_threshold: 300")
    )


@pytest.mark.slow
def test_experiments_of_different_settings_are_never_pooled(small_results, tmp_path):
    shutil.copytree(small_results, tmp_path / "a")
    (tmp_path / "small.yaml").write_text(SMALL.replace("300", "50").replace("dimension: 5", "dimension: [2, 5]"))
    cnrga("run", "small.yaml", "--out", "b", cwd=tmp_path)
    rows = tidy(tmp_path, tmp_path / "a")
    assert (len(rows), {row["runs"] for row in rows}) == (60, {"4"})
    assert len({row["experiment"] for row in rows}) == 2


@pytest.mark.slow
def test_missing_runs_one_seed_and_infinite_values_give_reasons(tmp_path):
    (tmp_path / "odd.py").write_text("def wall(x):\n    return float('inf')\ndef flat(x):\n    return -2.0\n")
    problems = ", ".join(f"{{name: {name}, objective: odd.py:{name}, bounds: [[0, 1]]}}" for name in ("wall", "flat"))
    algorithms = "[cnrga, lru, {name: rga, seeds: 1}, {name: rga, non_revisiting: lru}]"
    (tmp_path / "odd.yaml").write_text(
        f"max_fes: [1, 150]\nMT: 20\nseeds: 3\nalgorithms: {algorithms}\nproblems: [{problems}]"
    )
    cnrga("run", "odd.yaml", "--jobs", 1, cwd=tmp_path)
    for path in tmp_path.glob("results/odd/runs/cnrga/flat*"):
        path.unlink()
    text = cnrga("report", "results", "--out", "report", "--error", "--all", cwd=tmp_path).stdout
    assert all(reason in text for reason in ("1 run", "no runs", "inf", "3 of 20 runs missing", "Revisits caught"))
    for name in ("report.md", "report.tex", "results.csv", "tables.csv"):
        assert "nan" not in (tmp_path / "report" / name).read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--alpha", "5"], "--alpha"),
        (["--reference", "RGS"], "did you mean 'RGA'"),
        (["--format", "cec"], "--out"),
        (["--format", "cec", "--out", "x"], "10,000 D"),
        (["--exclude", "RGS"], "did you mean 'RGA'"),
        (["nowhere"], "no such folder"),
    ],
)
def test_wrong_options(small_results, tmp_path, options, cause):
    assert cause in cnrga("report", small_results, *options, cwd=tmp_path, status=2).stderr


def test_a_folder_without_results(tmp_path):
    assert "no results here" in cnrga("report", tmp_path, status=2).stderr
