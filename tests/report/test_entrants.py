"""The files of CEC 2017 and 2024, the U-score, and sweeps."""

from itertools import permutations, product

import numpy as np
import pytest
from scipy.io import savemat

from cnrga_cli import load_results
from cnrga_cli.report.assemble import analyse
from cnrga_cli.report.content import ReportOptions
from cnrga_cli.report.load.folders import load_studies
from cnrga_cli.report.sections.comparison.u_score import u_scores

from support import cnrga, read_csv, write


def errors(rows, seed, runs=3):
    """Some runs reach 0, and some end level with others."""
    rng = np.random.default_rng(seed)
    falling = np.sort(rng.uniform(1, 100, (rows, runs)), axis=0)[::-1] - rng.integers(0, 3, runs) * 20
    return np.maximum(falling, rng.integers(0, 3, runs) * 5.0).clip(0)


def save(path, matrix, as_matlab=False):
    savemat(path, {"mine": matrix}) if as_matlab else np.savetxt(path, matrix, delimiter="\t")


def read_back(folder):
    runs = load_results(folder).groupby("function")
    return {name: rows.pivot(index="evaluations", columns="seed", values="error") for name, rows in runs}


@pytest.mark.parametrize(
    ("name", "rows", "last", "numbers", "functions"),
    [
        ("L-SRTDE_F{}_D30.txt", 1000, 3e5, [1, 2, 29], [1, 3, 30]),
        ("jSOa_D30_S{}.txt", 1000, None, [1, 3, 30], [1, 3, 30]),
        ("mLSAHDE_LR_F#{}_D#30.dat", 1000, None, [2, 3, 30], [None, 3, 30]),
        ("RDE_F{}_Min_EV.mat", 1000, 0, [1, 2, 29], [1, 3, 30]),
        ("#1570992402_F{}_Min_EV.mat", 1000, None, [2, 5], [3, 6]),
        ("DE_{}_30.txt", 14, None, [5, 30], [5, 30]),
    ],
)
def test_each_layout_is_read_value_for_value(tmp_path, name, rows, last, numbers, functions):
    for number in numbers:
        matrix = errors(rows, number) if last is None else np.vstack([errors(rows, number), [last] * 3])
        save(path := tmp_path / name.format(number), matrix, name.endswith(".mat"))
        if name.endswith(".dat"):
            save(path.with_suffix(".mat"), matrix)
    wanted = {f"f{f}": errors(rows, number).tolist() for number, f in zip(numbers, functions, strict=True) if f}
    found = read_back(tmp_path)
    assert {name: table.to_numpy().tolist() for name, table in found.items()} == wanted
    marks = range(300, 300_001, 300) if rows > 14 else [3000, 6000, 9000, 15_000, *range(30_000, 300_001, 30_000)]
    assert all(table.index.tolist() == [*marks] for table in found.values())


def test_the_suite_is_named_where_it_is_assumed_and_can_be_given(tmp_path):
    save(tmp_path / "DE_5_10.txt", np.full((11, 2), 7.0))
    assumed, given = (cnrga("report", tmp_path, "--format", "csv", *more) for more in ([], ["--suite", "cec2017"]))
    assert ("taken for CEC 2013" in assumed.stderr, ",-993.0," in assumed.stdout) == (True, True)
    assert ("taken for CEC" in given.stderr, ",507.0," in given.stdout) == (False, True)


def test_matlab_files_that_cannot_be_read_are_named(tmp_path, caplog):
    save(tmp_path / "A_F1_Min_EV.mat", errors(1000, 1), as_matlab=True)
    savemat(tmp_path / "A_F3_Min_EV.mat", {"one": errors(1000, 1), "two": errors(1000, 2)})
    (tmp_path / "A_F4_Min_EV.mat").write_bytes((tmp_path / "A_F1_Min_EV.mat").read_bytes()[:500])
    assert [*read_back(tmp_path)] == ["f1"]
    assert ("holds 2 matrices" in caplog.text, "damaged MATLAB" in caplog.text) == (True, True)


def test_the_u_score_counts_every_duel(tmp_path):
    matrices = {cell: errors(1000, seed, 6) for seed, cell in enumerate(product("ABC", (1, 3, 30)))}
    for (name, function), matrix in matrices.items():
        save(tmp_path / f"{name}_F{function}_D30.txt", matrix)

    def standing(run):
        return (0, (run < 1e-8).argmax()) if run[-1] < 1e-8 else (1, run[-1])

    points = dict.fromkeys("ABC", 0)
    for (ours, theirs), function in product(permutations("ABC", 2), (1, 3, 30)):
        for a, b in product(map(standing, matrices[ours, function].T), map(standing, matrices[theirs, function].T)):
            points[ours] += 1 if a < b else 0.5 if a == b else 0
    (analysis,) = analyse(load_studies([tmp_path])[0], ReportOptions())
    assert {row[0].text[0]: row[1].value for row in u_scores(analysis).rows} == points


@pytest.mark.slow
def test_our_own_runs_are_exported_read_back_and_tie_with_themselves(tmp_path):
    config = "suite: cec2017\nfunctions: [1, 5]\ndimension: 10\nmax_fes: 1e5\nseeds: 2\nalgorithms: [cNrMA]\n"
    write(tmp_path, {"c.yaml": config + "checkpoints: 1000", "plain.yaml": config})
    for name in ("c", "plain"):
        cnrga("run", f"{name}.yaml", cwd=tmp_path)
    ours = read_back(tmp_path / "results/c")
    for layout, source, rows in (("cec2024", "c", 1000), ("cec", "plain", 14)):
        cnrga("report", f"results/{source}", "--format", layout, "--out", layout, cwd=tmp_path)
        found = read_back(tmp_path / layout)
        for name, table in ours.items():
            assert len(found[name]) == rows
            assert found[name].equals(table.mask(table < 1e-8, 0).loc[found[name].index])
    refusal = cnrga("report", "results/plain", "--format", "cec2024", "--out", "no", cwd=tmp_path, status=2)
    assert "checkpoints: 1000" in " ".join(refusal.stderr.split())
    # The files of 2017 have fewer checkpoints, which must not make them seem later.
    cnrga("report", "results/c", "cec", "--format", "csv", "--out", "both", cwd=tmp_path)
    assert [cell["value"] for cell in read_csv(tmp_path / "both/tables.csv") if cell["column"] == "U-score"] == [
        "4.0"
    ] * 2


@pytest.mark.slow
def test_a_sweep_names_the_best_setting_and_those_no_worse(tmp_path):
    search = "def search(fun, bounds, max_fes, rng, at, tag):\n    fun([10 * at + rng.random(), 0])\n"
    config = "functions: 1\ndimension: 2\nmax_fes: 1\nseeds: 9\njobs: 1\n"
    config += "algorithms: [{name: 's.py:search', sweep: {at: [3, 1], tag: [a b, $<i>]}}]"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"s.py": search, "c.yaml": config}))
    shown = " ".join(cnrga("report", "results", "--out", "out", cwd=tmp_path).stdout.split())
    assert "the first is at=1 tag=a b. Not significantly worse: at=1 tag=$<i> (" in shown
    cells = [cell for cell in read_csv(tmp_path / "out/tables.csv") if cell["table"] == "search by at"]
    found = [(cell["row"], cell["value"]) for cell in cells if cell["column"] != "best with"]
    assert found == [("1", "1.5"), ("1", "best"), ("3", "3.5"), ("3", "worse")]
    assert len([*tmp_path.glob("out/figures/*-parameter-*.png")]) == 2
