"""A report replaces only what a report wrote."""

import pytest

from cnrga_cli.report.render.saving import LIST_NAME

from support import cnrga, write

LAB = {
    "c.yaml": "problems: [{name: bread, table: results.csv, variables: {heat: [150, 250]}, objectives: {volume: max}}]",
    "results.csv": "heat,volume,notes\n160,1200,pale\n200,1530,good\n240,1400,dark\n220,,proving\n",
}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_labs_table_is_left_alone(tmp_path):
    before = contents(write(tmp_path, LAB))
    message = cnrga("report", "c.yaml", "--out", ".", "--format", "csv", cwd=tmp_path, status=2).stderr
    assert "results.csv, which this report is made from" in message
    assert contents(tmp_path) == before


@pytest.mark.slow
@pytest.mark.parametrize(("name", "kind"), [("report.tex", "latex"), ("tables.csv", "csv")])
def test_a_users_file_of_the_same_name_stops_all_writing(tmp_path, name, kind):
    before = contents(write(tmp_path, LAB | {f"paper/{name}": "my own work"}))
    message = cnrga("report", "c.yaml", "--out", "paper", "--format", kind, cwd=tmp_path, status=2).stderr
    assert f"{name}, which no report wrote" in message
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_a_report_is_replaced_until_someone_edits_it(small_results, tmp_path):
    write(tmp_path, {"notes.txt": "mine"})
    cnrga("report", small_results, "--out", tmp_path, "--format", "csv")
    cnrga("report", small_results, "--out", tmp_path, "--format", "csv", "--error")
    assert ",error," in (tmp_path / "results.csv").read_text()
    with open(tmp_path / "tables.csv", "a") as file:
        file.write("my sums\n")
    assert "was edited" in cnrga("report", small_results, "--out", tmp_path, "--format", "csv", status=2).stderr


def test_final_values_that_are_read_are_not_replaced(small_results, tmp_path):
    cnrga("report", small_results, "--out", tmp_path, "--format", "csv")
    assert "made from" in cnrga("report", tmp_path, "--out", tmp_path, "--format", "csv", status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "kind"),
    [
        ("suite: bbob\nfunctions: 1\ndimension: 2\nmax_fes: 300", "coco"),
        ("functions: 1\ndimension: 2\nmax_fes: 20000", "cec"),
        (
            "problems: [{name: p, command: [cat], bounds: [[0, 1], [0, 1]], objectives: {a: min, b: min}}]\nmax_fes: 4",
            "csv",
        ),
    ],
)
def test_exports_without_a_list_are_known_by_their_start(tmp_path, config, kind):
    algorithm = "nsga2" if kind == "csv" else "random"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": f"{config}\nalgorithms: [{algorithm}]"}))
    cnrga("report", "results", "--out", "out", "--format", kind, cwd=tmp_path)
    before = contents(tmp_path / "out")
    (tmp_path / "out" / LIST_NAME).unlink()
    cnrga("report", "results", "--out", "out", "--format", kind, cwd=tmp_path)
    assert contents(tmp_path / "out") == before
