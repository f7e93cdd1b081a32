"""What `cnrga run` computes and reuses."""

import json
import shutil
import zlib

import pytest

from cnrga_cli import cec2013, minimize

from support import SMALL, cnrga, read_csv, results_in


def run(folder, config, *options, **expected):
    (folder / "small.yaml").write_text(config)
    return cnrga("run", "small.yaml", *options, cwd=folder, **expected)


def snapshot(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*.csv")}


@pytest.fixture
def out(small_results, tmp_path):
    return shutil.copytree(small_results, tmp_path / "results/small")


def test_two_workers_give_the_same_bits_as_one(small_results, tmp_path):
    done = run(tmp_path, SMALL, "--jobs", 2)
    assert len(results_in(small_results)) == 40
    assert results_in(tmp_path / "results/small") == results_in(small_results)
    assert done.stdout == ""


@pytest.mark.slow
def test_a_checkpoint_equals_a_run_to_that_budget_whatever_else_is_listed(tmp_path):
    base = "suite: cec2013\ndimension: 5\nMT: 120\nseeds: [2]\nalgorithms: [cnrga, lru, r, rga, spso, lshade, cmaes]\n"
    run(tmp_path, base + "functions: [1, 11]\nmax_fes: [457, 600]", "--out", "sweep", "--jobs", 1)
    run(tmp_path, base + "functions: [11]\nmax_fes: 457", "--out", "alone", "--jobs", 1)
    sweep, alone = results_in(tmp_path / "sweep"), results_in(tmp_path / "alone")
    assert len(alone) == 7
    for name, rows in alone.items():
        (row,) = (row for row in sweep[name] if row["evaluations"] == "457")
        assert row | {"max_fes": "457", "status": "done"} == rows[-1]


def test_a_stored_run_is_what_minimize_gives_with_the_documented_seed(small_results):
    *_, last = read_csv(small_results / "runs/cnrga-lru/f11_D5_seed3.csv")
    problem = cec2013(11, 5)
    result = minimize(problem, problem.bounds, max_fes=1000, memory_threshold=300, seed=[3, 5, zlib.crc32(b"f11")])
    assert (float(last["best_fitness"]), float(last["error"])) == (result.fun, result.fun + 400)
    assert [float(gene) for gene in last["best_x"].split()] == result.x.tolist()
    assert (int(last["mutations"]), int(last["leaves"])) == (result.revisits, 300)


def test_independent_budgets_have_their_own_runs_and_streams(tmp_path):
    run(tmp_path, "functions: 1\nmax_fes: [100, 200]\nindependent_budgets: true\nalgorithms: [rga]")
    short, long = (rows for _, rows in sorted(results_in(tmp_path / "results/small").items()))
    assert short[-1]["best_fitness"] != next(row for row in long if row["evaluations"] == "100")["best_fitness"]
    assert "independent_budgets: true" in cnrga("report", "results", "--all", cwd=tmp_path).stdout


@pytest.mark.slow
def test_only_what_is_new_is_run_and_nothing_is_forgotten(out, tmp_path):
    before = snapshot(out)
    assert "Finished 0 runs" in run(tmp_path, SMALL).stderr
    wider = SMALL.replace("seeds: 4", "seeds: 5").replace("[1, 11]", "[1, 2]").replace("RGA,", "random,")
    assert "16 done, 34 to run" in run(tmp_path, wider, "--dry-run").stdout
    assert snapshot(out) == before
    assert "Finished 34 runs" in run(tmp_path, wider).stderr
    assert before.items() <= snapshot(out).items()
    report = cnrga("report", out)
    assert "74 runs of 6 algorithms on 3 functions" in report.stdout
    assert "missing" not in report.stderr


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("300", "400", "memory_threshold was 300, and is now 400"),
        ("RGA,", "{name: rga, population: 50},", "population was 100"),
        ("RGA,", "{name: random, label: rga},", "name was 'rga'"),
        ("1000]", "2000]", "max_fes was [250, 1000]"),
        ("seeds", "independent_budgets: true\nseeds", "independent_budgets was false"),
    ],
)
def test_a_changed_setting_is_named_with_the_way_out(out, tmp_path, old, new, named):
    before, manifest = snapshot(out), (out / "manifest.json").read_bytes()
    message = run(tmp_path, SMALL.replace(old, new), status=2).stderr
    assert named in message
    assert "--out" in message
    assert (snapshot(out), (out / "manifest.json").read_bytes()) == (before, manifest)


@pytest.mark.slow
def test_a_damaged_run_is_named_redone_and_kept_aside(out, small_results, tmp_path):
    path = out / "runs/rga/f1_D5_seed2.csv"
    path.write_bytes(torn := path.read_bytes()[:-40])
    (out / "runs/cnrga/f11_D5_seed4.csv").unlink()
    warnings = cnrga("report", out).stderr
    assert "runs/rga/f1_D5_seed2.csv is damaged" in warnings
    assert "2 of 40 runs missing" in warnings
    assert "cNrGA on f11 (D = 5), seed 4" in warnings
    assert "Finished 2 runs" in run(tmp_path, SMALL).stderr
    assert results_in(out) == results_in(small_results)
    assert [path.read_bytes() for path in (out / "set-aside").rglob("*.1")] == [torn]


def test_seeds_that_were_never_run_and_are_no_longer_wanted_are_not_missed(out, tmp_path):
    for path in out.glob("runs/*/*_seed4.csv"):
        path.unlink()
    assert "Finished 0 runs" in run(tmp_path, SMALL.replace("seeds: 4", "seeds: 2")).stderr
    report = cnrga("report", out)
    assert (report.stderr, "30 runs of" in report.stdout) == ("", True)


@pytest.mark.slow
def test_stray_files_do_no_harm(out, small_results, tmp_path):
    shutil.copy(out / "runs/rga/f1_D5_seed2.csv", out / "runs/rga/f1_D5_seed2 - Copy.csv")
    for name in ("runs/notes.csv", "runs/rga/.DS_Store", "runs/rga/._f1_D5_seed2.csv", "Thumbs.db", "../manifest.json"):
        (out / name).write_bytes(b"\xff\0junk")
    assert "Finished 0 runs" in run(tmp_path, SMALL).stderr
    assert cnrga("report", out.parent).stdout == cnrga("report", small_results).stdout


def test_a_newer_format_is_refused(out, tmp_path):
    manifest = json.loads((out / "manifest.json").read_text())
    (out / "manifest.json").write_text(json.dumps(manifest | {"format_version": 99, "config": None}))
    assert "format version 99" in run(tmp_path, SMALL, status=2).stderr
    assert "Upgrade cnrga" in cnrga("report", out, status=2).stderr


def test_runs_without_their_manifest_are_reused_only_on_request(out, tmp_path):
    (out / "manifest.json").write_text("{")
    assert "manifest is damaged" in run(tmp_path, SMALL, status=2).stderr
    (out / "manifest.json").unlink()
    assert "--adopt" in run(tmp_path, SMALL, status=2).stderr
    assert "Finished 0 runs" in run(tmp_path, SMALL, "--adopt").stderr
    assert "40 runs" in cnrga("report", out).stdout
