"""The first screen, the frame behind it, and comparing folders."""

import csv
import math
import shutil

import numpy as np
import pandas as pd
import pytest

from cnrga_cli import load_results
from cnrga_cli.report.statistics.ranking import Ranking

from support import SMALL, cnrga, read_csv, write


def ranked(*rows):
    return Ranking(pd.DataFrame(rows, columns=[*"abcd"][: len(rows[0])]), 0.05)


def test_the_diagrams_groups_by_hand():
    """Demšar's Table 5 gives q = 2.569 for four algorithms, so over ten functions the distance is 1.483."""
    ranking = ranked(*[[1, 2, 3, 4]] * 10)
    assert ranking.critical_difference == pytest.approx(2.569 * math.sqrt(4 * 5 / 60), abs=1e-3)
    assert ranking.groups == [["a", "b"], ["b", "c"], ["c", "d"]]
    # Mean ranks of 1, 2.9, 3 and 3.1.
    assert ranked(*[[1, 2, 3, 4]] * 4, *[[1, 4, 2, 3]] * 3, *[[1, 3, 4, 2]] * 3).groups == [["b", "c", "d"]]
    # With two functions Friedman's test finds nothing.
    assert ranked([1, 2, 3, 4], [1, 2, 3, 4]).groups == [[*"abcd"]]


def test_two_algorithms_get_the_exact_sign_test():
    assert (ranked(*[[1, 2]] * 5, [3, 3]).p("a", "b"), ranked(*[[1, 2]] * 5).groups) == (2 / 32, [["a", "b"]])
    assert ranked(*[[1, 2]] * 6).groups == []


def test_friedman_and_its_post_hoc_tests_by_hand():
    ranking = ranked(*[[1, 2, 3]] * 4)
    assert ranking.friedman == pytest.approx(math.exp(-4))  # χ² = 8, with two degrees of freedom
    # The standard error is 0.7071, so z is 1.414 and 2.828; Holm doubles the smaller p.
    assert ranking.against("a") == pytest.approx({"b": 0.1573, "c": 2 * 0.004678}, rel=1e-3)
    assert ranked([1, 1, 3], [math.inf, 2, math.inf]).mean_ranks == {"b": 1.25, "a": 2, "c": 2.75}
    assert ranked(*[[1, 1, 1]] * 3).friedman == 1


@pytest.mark.slow
def test_the_frame_is_the_run_files(tmp_path, small_results):
    problem = "{name: p, command: [echo, 1.5 -1], variables: {n: {choices: [u, v]}}, constraints: [g]}"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": f"max_fes: 500\nalgorithms: [lru]\nproblems: [{problem}]"}))
    for folder, name in ((small_results, "small"), (tmp_path / "results/c", "c")):
        files = [pd.read_csv(path) for path in folder.glob("runs/*/*.csv")]
        texts = dict.fromkeys(["best_x", "constraints", "status"], "")
        expected = pd.concat(
            [file.astype({key: object for key in texts if key in file}).fillna(texts) for file in files]
        )
        frame, order = load_results(folder), ["algorithm", "function", "seed", "evaluations"]
        assert set(frame.pop("experiment")) == {name}
        tidy = [each.sort_values(order).reset_index(drop=True) for each in (frame, expected)]
        pd.testing.assert_frame_equal(*tidy, check_dtype=False, rtol=1e-12, atol=0)


@pytest.mark.slow
def test_the_answer_agrees_with_the_tables_and_all_speak_for_the_row(tmp_path):
    config = "dimension: 10\nmax_fes: 3000\nseeds: 5\nalgorithms: [random, cnrma, rga]\nfunctions: 1-14\njobs: 1"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": config}))
    short, long = (cnrga("report", "results", *more, cwd=tmp_path).stdout for more in ([], ["--all"]))
    assert "cNrMA leads. It is significantly ahead of" in " ".join(short.split())
    assert ("Post-hoc tests" in short, "Post-hoc tests" in long, "unpaired" in long) == (False, True, False)
    cnrga("report", "results", "--format", "csv", "--out", "out", cwd=tmp_path)
    outcomes = [row["outcome"] for row in read_csv(tmp_path / "out/results.csv") if row["algorithm"] == "cnrma"]
    counts = [[part.count(word) for word in ("better", "no difference", "worse")] for part in (outcomes, outcomes[:5])]
    whole, unimodal = (" / ".join(map(str, each)) for each in counts)
    cells = {
        (c["table"][:9], c["row"], c["group"], c["column"]): c["value"] for c in read_csv(tmp_path / "out/tables.csv")
    }
    assert counts[0][0] >= 12
    assert (
        cells["Mean rank", "cNrMA", "wins / ties / losses", "U test"]
        == cells["Mean ± SD", "total + / = / −", "", "cNrMA"]
        == whole
    )
    assert cells["By class ", "cNrMA", "unimodal (5)", "W / T / L"] == unimodal


@pytest.fixture(scope="module")
def folders(tmp_path_factory, small_results):
    home = tmp_path_factory.mktemp("folders")
    shutil.copytree(small_results, home / "a")
    other = SMALL.replace("seeds: 4", "seeds: 3-6").replace(
        "[cNrGA, LRU, R, RGA, SPSO2011]", "[cNrGA, {name: RGA, blend: 1}, random]"
    )
    cnrga("run", "b.yaml", "--out", "b", cwd=write(home, {"b.yaml": other}))
    return home


@pytest.mark.slow
def test_merging_pools_only_like_with_like_and_counts_a_seed_once(folders):
    assert "--merge compares them" in cnrga("report", "a", "b", cwd=folders).stderr
    text = cnrga(
        "report", "a", "b", "--merge", "--exclude", "SPSO 2011", "--exclude", "r", "--format", "csv", cwd=folders
    ).stdout
    rows = [row for row in csv.DictReader(text.splitlines()) if (row["function"], row["max_fes"]) == ("f11", "1000")]
    runs = {"cnrga": "6", "cnrga-lru": "4", "rga (small)": "4", "rga (b)": "4", "random": "4"}
    assert {row["algorithm"]: row["runs"] for row in rows} == runs
    paths = {path.name: path for path in folders.glob("*/runs/cnrga/f11*")}
    assert float(rows[0]["mean"]) == pytest.approx(
        np.mean([float(read_csv(p)[-1]["best_fitness"]) for p in paths.values()])
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[1, 11]", "[1]", "only small has f11 at D = 5"),
        ("1000]", "900]", "max_fes is [250, 1000] in small, and [250, 900] in c"),
    ],
)
def test_merging_says_what_differs(folders, tmp_path, old, new, cause):
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": SMALL.replace(old, new).replace("seeds: 4", "jobs: 1")}))
    assert cause in cnrga("report", folders / "a", tmp_path, "--merge", status=2).stderr
    assert "--merge" not in cnrga("report", folders / "a", tmp_path).stderr
