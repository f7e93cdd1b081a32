"""COCO's and IOHprofiler's logs, as their own tools write them."""

import contextlib
import io
import math
import re
import shutil
import tarfile
import zipfile

import cocoex
import ioh
import numpy as np
import pytest

from cnrga_cli import load_results
from cnrga_cli.errors import InputError
from cnrga_cli.problem.hitting_times import TARGETS
from cnrga_cli.report.load import log_files

from support import cnrga, journal_rows, read_csv, write

MINE = """\
suite: bbob
functions: [1, 8]
instances: 1-2
dimension: 2
max_fes: 400
journal: true
algorithms: [cmaes]
"""
#: In the style of 2009, on Windows. The first run reaches 1e-1 at 40, and the second ends without.
OLD_STYLE = {
    "old/bbobexp_f8.info": "funcId = 8, DIM = 2, Precision = 1.000e-008, algId = 'Old, hand'\r\n% a comment\r\n"
    "data_f8\\bbobexp_f8_DIM2.dat, 1:100|5.0e-002, 1:300|2.0e+000",
    "old/data_f8/bbobexp_f8_DIM2.dat": "% function evaluation | noise-free fitness - Fopt (1.4915e+002) | best\n"
    "1 +9.0e+001 +9.0e+001\n40 +8.0e-002 +8.0e-002\n% Fopt (1.4915e+002)\n1 +2.2e+000 +2.2e+000\n",
    "old/data_f8/bbobexp_f8_DIM2.tdat": "% Fopt (1.4915e+002)\n1 +9.0e+001 +9.0e+001\n100 +7.0e+000 +5.0e-002\n"
    "% Fopt (1.4915e+002)\n1 +2.2e+000 +2.2e+000\n300 +3.0e+000 +2.0e+000\n",
}


def walk(problem, function, dimension, instance):
    """Close in on the optimum, by fits and starts. Returns each evaluation's error."""
    twin = ioh.get_problem(function, instance, dimension, ioh.ProblemClass.BBOB)
    rng = np.random.default_rng([function, dimension, instance])
    count = 100 + 40 * instance + function
    points = twin.optimum.x + 0.95 ** np.arange(count)[:, None] * rng.uniform(-1, 1, (count, dimension))
    return np.array([problem(point) for point in points]) - twin.optimum.y


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """The same runs, logged by both tools; and every evaluation's error, by function, dimension and instance."""
    home = tmp_path_factory.mktemp("logs")
    errors = {}
    with contextlib.chdir(home):
        observer = cocoex.Observer("bbob", 'result_folder: walk algorithm_name: "A walk"')
        for problem in cocoex.Suite("bbob", "instances: 1-3", "function_indices: 1,8 dimensions: 2,3"):
            key = problem.id_function, problem.dimension, problem.id_instance
            problem.observe_with(observer)
            errors[key] = walk(problem, *key)
            problem.free()
    logger = ioh.logger.Analyzer(root=str(home), folder_name="ioh", algorithm_name="A walk")
    for function, dimension, instance in errors:
        problem = ioh.get_problem(function, instance, dimension, ioh.ProblemClass.BBOB)
        problem.attach_logger(logger)
        walk(problem, function, dimension, instance)
        problem.reset()
        problem.detach_logger()
    logger.close()
    return home, errors


def hit_evaluations(errors):
    targets = [*TARGETS, *(10 ** (fifths / 5) for fifths in range(11, 100))]
    return sorted({int(np.argmax(errors <= target)) + 1 for target in targets if errors.min() <= target})


def runs_in(*folders):
    frame = load_results(*folders)
    return {(run.function, run.dimension): run for run in frame[frame["status"] != ""].itertuples()}


def table(folder, title):
    cells = [cell for cell in read_csv(folder / "tables.csv") if cell["table"] == title]
    return {(cell["section"][-5:], cell["row"], cell["group"], cell["column"]): cell["value"] for cell in cells}


@pytest.mark.parametrize("folder", ["exdata", "ioh"])
def test_logs_are_read_back_run_for_run(logged, folder, caplog):
    home, errors = logged
    runs = runs_in(home / folder)
    assert caplog.text == ""
    assert len(runs) == len(errors) == 12
    for (function, dimension, instance), own in errors.items():
        run = runs[f"f{function}-i{instance}", dimension]
        assert run.algorithm == "A walk (imported)"
        assert run.evaluations == len(own)
        # ioh takes no notice of a gain below 1e-10.
        assert run.error == pytest.approx(own.min(), rel=1e-8, abs=1e-10 if folder == "ioh" else 1e-12)
        as_logged = own.round(10) if folder == "ioh" else own
        assert [int(hit.split("=")[0]) for hit in run.target_hits.split()] == hit_evaluations(as_logged)


@pytest.mark.parametrize("folder", ["exdata", "ioh"])
def test_the_expected_running_time_by_its_definition(logged, folder, tmp_path):
    home, errors = logged
    cnrga("report", folder, "--targets", "1e-1,1e-6", "--format", "csv", "--out", tmp_path, cwd=home)
    cells = table(tmp_path, "Expected running time")
    rates = set()
    for function, dimension, target in [(f, d, t) for f in (1, 8) for d in (2, 3) for t in ("1e-1", "1e-6")]:
        reached = [errors[function, dimension, instance] <= float(target) for instance in (1, 2, 3)]
        spent = sum(np.argmax(each) + 1 if each.any() else len(each) for each in reached)
        successes = sum(each.any() for each in reached)
        place = f"D = {dimension}", f"f{function}, {target}", "A walk (imported)"
        assert float(cells[*place, "ERT"]) == pytest.approx(spent / successes if successes else math.inf)
        assert float(cells[*place, "success"]) == pytest.approx(successes / 3)
        rates.add(successes)
    assert rates & {1, 2}, "some runs must fail, for their evaluations to count"


def test_the_format_of_2009(tmp_path):
    done = cnrga("report", "old", "--targets", "0.1", "--format=csv", "--out=out", cwd=write(tmp_path, OLD_STYLE))
    assert done.stderr.startswith("Wrote")
    assert (
        table(tmp_path / "out", "Expected running time")["D = 2", "f8-i1, 1e-1", "Old, hand (imported)", "ERT"]
        == "340.0"
    )
    rows = read_csv(tmp_path / "out/final-values.csv")
    assert [float(row["error"]) for row in rows] == [0.05, 2.0]
    assert [float(row["best_fitness"]) for row in rows] == pytest.approx([149.2, 151.15])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["zip", "gztar", "xztar", "tar"])
def test_an_archive_reads_as_its_folder(logged, kind, tmp_path):
    home, _ = logged
    for folder in ("exdata", "ioh"):
        archive = shutil.make_archive(tmp_path / folder, kind, home, folder)
        assert load_results(archive).equals(load_results(home / folder))
    assert len([*tmp_path.iterdir()]) == 2


def test_no_path_in_an_archive_is_written_or_followed(tmp_path):
    home = write(tmp_path, OLD_STYLE) / "deep"
    home.mkdir()
    with tarfile.open(home / "odd.tgz", "w:gz") as archive:
        for name, text in OLD_STYLE.items():
            member = tarfile.TarInfo(f"../escaped/{name}")
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    assert "Old, hand" in cnrga("report", "odd.tgz", cwd=home).stdout
    assert not (tmp_path / "escaped").exists()
    write(home, {"x.info": OLD_STYLE["old/bbobexp_f8.info"].replace("data_f8", "..\\old\\data_f8")})
    assert "lies outside its folder" in cnrga("report", ".", cwd=home, status=2).stderr


def test_an_archive_has_a_limit_and_must_be_whole(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.dat", "0" * 2000)
    monkeypatch.setattr(log_files, "MOST_BYTES", 1999)
    with pytest.raises(InputError, match="the limit for an archive"):
        load_results(tmp_path / "big.zip")
    whole = shutil.make_archive(tmp_path / "whole", "gztar", write(tmp_path, OLD_STYLE), "old")
    (tmp_path / "cut.tgz").write_bytes((tmp_path / whole).read_bytes()[:-150])
    assert "no whole zip or tar archive" in cnrga("report", tmp_path / "cut.tgz", status=2).stderr


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1:300|2.0e+000", "1:300|2.0e+000, 2:5|1", "it has 2 runs, where 3 are listed"),
        ("40 +8.0e-002 +8.0e-002", "40 +8.0e-002", "is cut short"),
        ("funcId", "suite = 'bbob-biobj', funcId", "only bbob is read"),
        ("funcId = 8", "funcId = 108", "BBOB has no f108"),
        ("DIM2.dat", "DIM3.dat", "No such file"),
    ],
)
def test_damaged_logs_are_left_out_with_the_cause(tmp_path, old, new, cause):
    write(tmp_path, {name: text.replace(old, new) for name, text in OLD_STYLE.items()})
    assert cause in cnrga("report", "old", cwd=tmp_path, status=2).stderr


def test_two_experiments_under_one_name_are_not_pooled(logged):
    home, _ = logged
    assert set(load_results(home)["algorithm"]) == {f"A walk ({home / 'exdata/walk'})", f"A walk ({home / 'ioh'})"}


@pytest.mark.slow
def test_a_maximised_problem_of_iohprofiler(tmp_path):
    for name, ones in (("Good", 7), ("Poor", 2)):
        logger = ioh.logger.Analyzer(root=str(tmp_path), folder_name=name, algorithm_name=name)
        problem = ioh.get_problem(1, 1, 8, ioh.ProblemClass.PBO)
        problem.attach_logger(logger)
        for _ in range(2):
            for count in (1, ones, 0):
                problem([1] * count + [0] * (8 - count))
            problem.reset()
        logger.close()
    assert "Good (imported) has the best mean" in cnrga("report", tmp_path, "--out", tmp_path / "out").stdout
    assert [float(row["best_fitness"]) for row in read_csv(tmp_path / "out/final-values.csv")] == [7, 7, 2, 2]


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    home = write(tmp_path_factory.mktemp("mine"), {"mine.yaml": MINE})
    cnrga("run", "mine.yaml", cwd=home)
    cnrga("report", "results", "--format", "coco", "--out", "results/export", cwd=home)
    cnrga("report", "results", "--format", "csv", "--out", "results/tables", cwd=home)
    return home


@pytest.mark.slow
def test_logs_stand_beside_our_runs(mine, logged, tmp_path):
    home, errors = logged
    done = cnrga("report", "results", home / "exdata", "--out", tmp_path, cwd=mine)
    assert "left out 6 runs" in done.stderr
    rows = {(row["function"], row["algorithm"]): row for row in read_csv(tmp_path / "results.csv")}
    assert [row["runs"] for row in rows.values()] == ["2", "3", "2", "3"]
    finals = [errors[8, 2, instance].min() for instance in (1, 2, 3)]
    wanted = np.mean([0 if error < 1e-8 else error for error in finals])
    assert float(rows["f8", "A walk (imported)"]["mean"]) == pytest.approx(wanted)


def test_our_export_agrees_with_what_coco_logs_for_the_same_evaluations(mine, tmp_path):
    with contextlib.chdir(tmp_path):
        observer = cocoex.Observer("bbob", "result_folder: theirs")
        for problem in cocoex.Suite("bbob", "instances: 1-2", "function_indices: 1,8 dimensions: 2"):
            problem.observe_with(observer)
            name = f"f{problem.id_function}-i{problem.id_instance}"
            (journal,) = mine.glob(f"results/mine/journals/*/{name}_*")
            for row in journal_rows(journal):
                problem([float(row["x0"]), float(row["x1"])])
            problem.free()

    def runs_of(folder, function):
        """The header's optimum and the rows, for each run."""
        blocks = (folder / f"data_f{function}/bbobexp_f{function}_DIM2.dat").read_text().split("%")[1:]
        return [(re.search(r"\((.*?)\)", b)[1], np.loadtxt(b.splitlines()[1:], usecols=(0, 2, 4))) for b in blocks]

    ours, theirs = mine / "results/export/cmaes", tmp_path / "exdata/theirs"
    for function in (1, 8):
        listed = [(folder / f"bbobexp_f{function}.info").read_text().splitlines()[2] for folder in (ours, theirs)]
        assert re.sub(r"\|[^,]*", "", listed[0]) == re.sub(r"\|[^,]*", "", listed[1])
        for (optimum, rows), (their_optimum, their_rows) in zip(
            *(runs_of(f, function) for f in (ours, theirs)), strict=True
        ):
            assert optimum == their_optimum
            assert rows[-1] == pytest.approx(their_rows[-1], rel=1e-8, abs=1e-12)
            for target in TARGETS:
                first = rows[rows[:, 1] <= target][:1]
                assert first == pytest.approx(their_rows[their_rows[:, 1] <= target][:1], rel=1e-8, abs=1e-12)


def test_exports_and_final_values_are_read_only_where_they_are_named(mine):
    assert set(load_results(mine / "results")["experiment"]) == {"mine"}
    assert set(load_results(mine / "results")["algorithm"]) == {"cmaes"}
    own = runs_in(mine / "results/mine")
    for folder in ("export", "export/cmaes", "tables"):
        again = runs_in(mine / "results" / folder)
        assert {key: run.error for key, run in again.items()} == {key: run.error for key, run in own.items()}


def test_there_is_nothing_to_export_without_bbob(small_results, tmp_path):
    assert (
        "no experiment here has any"
        in cnrga("report", small_results, "--format=coco", "--out", tmp_path, status=2).stderr
    )
