import csv
import re
from pathlib import Path

import numpy as np
import pytest

from cnrga_cli.report.load.matrices import read_matrix

from support import cnrga, read_csv

SAMPLES = Path(__file__).with_name("matrices")
MATRIX = np.array([[1234.5 / 10**row, 0.25, 0.0] for row in range(11)])
TEXT = "".join(" ".join(f"{value:.8e}" for value in row) + "\n" for row in MATRIX)


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.replace(" ", "\t").replace("\n", "\t\r\n"),
        TEXT.replace(" ", ","),
        TEXT.replace(" ", ", ").replace("\n", ",\n\n"),
        re.sub(r"e([+-])", r"E\g<1>0", TEXT).replace(" ", "   "),
        "\ufeffMy algorithm on f3\n" + TEXT.replace(".", ",").replace(" ", ";"),
        "".join(" ".join(map(repr, run)) + "\n" for run in MATRIX.T.tolist()),
    ],
)
def test_matrices_as_people_publish_them(text):
    assert read_matrix(text.encode(), 2)[0] == pytest.approx(MATRIX)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "0 rows"),
        (TEXT[: len(TEXT) // 11 * 10], "10 rows"),
        (TEXT[:-20], "line 11"),
        ('"1.234,5","2.345,6"\n' * 11, "ambiguous"),
        ("1,234.5\t2,345.6\n" * 11, "ambiguous"),
        ("1 n/a 3\n" + TEXT, "line 1 "),
        (TEXT.replace("2.5", "-2.5"), "negative"),
        (TEXT.replace("1.23450000e+00", "1.23450000e+05"), "rises"),
    ],
)
def test_a_wrong_matrix_is_explained(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_matrix(text.encode(), 2)


def read_sample(name):
    return read_matrix((SAMPLES / f"{name}.txt").read_bytes(), 2)


@pytest.mark.parametrize("name", ["evaluation-column", "fraction-column"])
def test_a_column_of_checkpoints_is_no_run(name):
    errors, remark = read_sample(name)
    assert errors == pytest.approx(np.loadtxt(SAMPLES / "clean.txt"), abs=1e-3)  # it has three decimals
    assert "checkpoints" in remark


def test_a_square_matrix_is_turned_so_that_no_error_rises():
    for name in ("eleven-runs", "eleven-runs-transposed"):
        assert read_sample(name)[0][-1].mean() == pytest.approx(100.7, abs=0.05)


@pytest.mark.parametrize("name", ["commas-in-tabs", "one-run-decimal-commas"])
def test_commas_are_read_only_where_the_file_decides_their_meaning(name):
    with pytest.raises(ValueError, match="ambiguous"):
        read_sample(name)
    decided = re.sub(r",(\d)\d\d\s*$", r",\1", (SAMPLES / f"{name}.txt").read_text())
    expected = np.loadtxt(decided.replace(",", ".").splitlines(), ndmin=2)
    assert read_matrix(decided.encode(), 2)[0].tolist() == expected.tolist()


def test_file_names_as_entrants_write_them(tmp_path):
    for name in ("PVADE_9_10.txt", "PVADE__11_10.txt", "DE_F9_D10.txt", "DE_F11_D10.txt", "DE-12-10.dat", "notes.txt"):
        (tmp_path / name).write_text(TEXT)
    report = cnrga("report", tmp_path, "--format", "csv")
    rows = [(row["algorithm"], row["function"]) for row in csv.DictReader(report.stdout.splitlines())]
    assert sorted(rows) == [(f"{a} (imported)", f) for a in ("DE", "PVADE") for f in ("f11", "f9")]
    assert "skipped DE-12-10.dat." in report.stderr


@pytest.mark.slow
def test_export_the_table_and_testing_against_published_files(tmp_path):
    (tmp_path / "c.yaml").write_text(
        "functions: [1, 15]\ndimension: 2\nmax_fes_per_dimension: 1e4\nseeds: 5\nalgorithms: [lshade, random]"
    )
    cnrga("run", "c.yaml", cwd=tmp_path)
    cnrga("report", "results", "--format", "cec", "--out", "files", cwd=tmp_path)
    assert sorted(path.name for path in (tmp_path / "files").glob("[!.]*")) == [
        f"{a}_{f}_2.txt" for a in ("lshade", "random") for f in (15, 1)
    ]
    matrix = np.loadtxt(tmp_path / "files/random_15_2.txt")
    for seed in range(1, 6):
        errors = {
            int(r["evaluations"]): float(r["error"])
            for r in read_csv(tmp_path / f"results/c/runs/random/f15_D2_seed{seed}.csv")
        }
        assert matrix[:, seed - 1].tolist() == [errors[count] for count in (200, *range(2000, 20_001, 2000))]

    (tmp_path / "files/Torn_1_2.txt").write_text("1 2 3\n")
    (tmp_path / "files/Rival_15_2.txt").write_text("1e+004 2e+004 3e+004 4e+004 5e+004 6e+004\r\n" * 11)
    both = cnrga(
        "report", "results", "files", "--format", "csv", "--out", "report", "--reference", "random", cwd=tmp_path
    )
    assert "Torn_1_2.txt was left out" in both.stderr
    rows = {(r["algorithm"], r["function"]): r for r in read_csv(tmp_path / "report/results.csv")}
    assert (rows["random (imported)", "f15"]["p_value"], rows["Rival (imported)", "f15"]["outcome"]) == ("1.0", "worse")
    assert float(rows["Rival (imported)", "f15"]["mean"]) == 35_100
    cells = read_csv(tmp_path / "report/tables.csv")
    official = [
        float(r["value"]) for r in cells if (r["table"], r["row"]) == ("The competition's table", "Random search, f15")
    ]
    last = matrix[-1]
    assert official == pytest.approx([5, last.min(), last.max(), np.median(last), last.mean(), last.std(ddof=1)])

    alone = csv.DictReader(cnrga("report", "files", "--format", "csv", cwd=tmp_path).stdout.splitlines())
    assert {row["max_fes"] for row in alone} == {"20000"}
