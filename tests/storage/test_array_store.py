"""Arrays beside the journal: a kill, a resumed run, `x0`, and their loss."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

from cnrga_cli import load_evaluations, minimize

from experiment.held_runs import started
from support import COMMAND, Recorder, cnrga, is_alive, journal_rows, read_csv, wait_for, write

LOADS = np.array([1.0, 2, -3])
TIMES = np.linspace(0, 5, 30)


def bars(x):
    return x.sum(), {"stress": LOADS / x}


def lightest(journal, max_fes, fun=bars, limit=(-1, 1), **options):
    constraints = {"stress": dict(zip(("min", "max"), limit, strict=True))}
    options = {"algorithm": "cnrbo", "seed": 1} | options
    return minimize(fun, [(0.5, 8)] * 3, constraints=constraints, max_fes=max_fes, journal=journal, **options)


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES)


MEASURED = decay([3, 1.2]) + np.random.default_rng(1).normal(0, 0.05, len(TIMES))


def fitted(journal, max_fes, fun=decay, fit=MEASURED, **options):
    options = {"algorithm": "cnrbo", "seed": 1} | options
    return minimize(fun, [(1, 9), (0.2, 3)], fit=fit, max_fes=max_fes, journal=journal, **options)


def arrays_of(journal):
    return Path(f"{journal}.arrays")


@pytest.mark.slow
@pytest.mark.parametrize("keeps_cache", [True, False])
@pytest.mark.parametrize("run", [lightest, fitted])
def test_a_resumed_run_is_the_unbroken_one(tmp_path, run, keeps_cache, caplog):
    whole = run(tmp_path / "whole.csv", 24)
    for budget in (2, 7, 11, 24):
        resumed = run(tmp_path / "broken.csv", budget)
        if not keeps_cache:
            (tmp_path / ".broken.csv.search").unlink()
    assert (tmp_path / "broken.csv").read_text() == (tmp_path / "whole.csv").read_text()
    assert repr(resumed) == repr(whole)
    assert caplog.text == ""


def test_a_replayed_fit_has_its_residuals_and_errors_without_a_call(tmp_path):
    first = fitted(tmp_path / "j.csv", 400, algorithm="ipop")
    again = fitted(
        tmp_path / "j.csv", 400, fun=lambda _: pytest.fail("it was called"), algorithm="ipop", fingerprint="a"
    )
    assert np.isfinite(first.standard_errors).all()
    assert again.standard_errors.tolist() == first.standard_errors.tolist()
    assert again.residuals.tolist() == (decay(again.x) - MEASURED).tolist()


def test_the_journal_stays_a_small_table(tmp_path):
    lightest(journal := tmp_path / "j.csv", 10, fun=lambda x: (x.sum(), {"stress": np.repeat(LOADS / x, 30_000)}))
    assert [*journal_rows(journal)[0]] == ["evaluation", "value", "stress", "x0", "x1", "x2", "failure"]
    assert journal.stat().st_size < 2000


def damage(folder):
    for path in folder.glob("*-*.npz"):
        path.write_bytes(path.read_bytes()[:-30])


@pytest.mark.slow
@pytest.mark.parametrize("lose", [shutil.rmtree, damage])
@pytest.mark.parametrize(("run", "fun"), [(lightest, bars), (fitted, decay)])
def test_without_its_arrays_a_run_goes_on_and_says_so(tmp_path, run, fun, lose, caplog):
    best = run(None, 45)
    run(journal := tmp_path / "j.csv", 8, fun=Recorder(fun))
    lose(arrays_of(journal))
    result = run(journal, 45, fun=(recorder := Recorder(fun)))
    assert caplog.text.count("lacks the arrays of 8 evaluations. The run resumes from their summaries") == 1
    assert len(recorder.points) == 37
    assert result.fun == pytest.approx(best.fun, rel=1e-4)


def test_a_finished_fit_without_its_curves_says_so(tmp_path):
    first = fitted(journal := tmp_path / "j.csv", 10)
    shutil.rmtree(arrays_of(journal))
    again = fitted(journal, 10)
    assert again.fun == first.fun
    assert again.residuals is None
    assert np.isnan(again.standard_errors).all()
    assert "curves are not on record" in again.message


def test_a_rounded_row_keeps_its_arrays_and_an_edited_one_does_not(tmp_path, caplog):
    lightest(journal := tmp_path / "j.csv", 8)
    lines = journal.read_text().splitlines()
    rows = [[f"{float(cell):.9g}" for cell in line.split(",")[:-1]] for line in lines[3:]]
    rows[2][2] = "55"
    journal.write_text("\n".join([*lines[:3], *(",".join([*row, ""]) for row in rows), ""]))
    lightest(journal, 9)
    assert "lacks the arrays of 1 evaluation." in caplog.text


@pytest.mark.slow
def test_as_x0_they_are_judged_by_todays_limit_and_modelled(tmp_path):
    lightest(old := tmp_path / "old.csv", 20, limit=(-100, 1))
    assert (
        max(float(row["stress"]) for row in journal_rows(old)) > 0 < min(float(r["stress"]) for r in journal_rows(old))
    )
    result = lightest(None, 8, limit=(-1.5, 1), x0=old)
    assert (LOADS / result.x).min() >= -1.5
    assert result.fun == pytest.approx(5, rel=0.01)


def test_as_x0_without_them_a_summary_serves_only_if_the_worst_entry_is_the_same(tmp_path, caplog):
    def run(limit, **options):
        return minimize(bars, [(0.5, 8)] * 3, constraints={"stress": limit}, algorithm="cnrbo", seed=1, **options)

    first = run({"max": 1}, max_fes=15, journal=(old := tmp_path / "old.csv"))
    shutil.rmtree(arrays_of(old))
    assert run({"max": 2}, max_fes=1, x0=old).fun <= first.fun
    assert "Their summaries in the journal are used" in caplog.text
    with pytest.raises(ValueError, match="no design in it"):
        run({"min": -1}, max_fes=1, x0=old)
    assert "another entry may be the worst" in caplog.text


def test_other_measurements_stop_a_resume_and_the_curves_serve_as_x0(tmp_path, caplog):
    fitted(old := tmp_path / "old.csv", 15)
    other = MEASURED * 1.02
    with pytest.raises(ValueError, match="other settings: data was"):
        fitted(old, 20, fit=other)
    result = fitted(None, 1, fit=other, x0=old)
    assert result.fun == pytest.approx(((decay(result.x) - other) ** 2).sum())
    assert result.x == pytest.approx(fitted(None, 20, fit=other).x, rel=1e-3)

    shutil.rmtree(arrays_of(old))
    with pytest.raises(ValueError, match="no design in it"):
        fitted(None, 1, fit=other, x0=old)
    assert "not the sums of squares of today's `fit`" in caplog.text


def test_a_sum_of_squares_is_not_taken_for_another_objective(tmp_path, caplog):
    fitted(old := tmp_path / "old.csv", 5)
    result = minimize(lambda x: 1000 + x.sum(), [(1, 9), (0.2, 3)], x0=old, algorithm="cnrbo", max_fes=6)
    assert result.fun > 1000
    assert "each of its designs will be evaluated" in caplog.text


#: The calls that `hold` lists, counted from 1, wait for as long as they are listed.
MODEL = """\
import fcntl, time
from pathlib import Path
import numpy as np

def f(x):
    with open("calls", "a+") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        print(*x, file=file, flush=True)
        call = Path("calls").read_text().count("\\n")
    while str(call) in Path("hold").read_text().split():
        time.sleep(0.02)
    return x.sum(), {"stress": np.repeat(np.array([1, 2, 3]) / x, 30_000)}
"""
CONFIG = """\
problems: [{name: p, objective: 'm.py:f', bounds: {low: 0.5, high: 8}, dimension: 3, constraints: {stress: {max: 1}}}]
max_fes: 36
workers: 3
"""


@pytest.mark.slow
def test_a_kill_with_arrays_in_flight_loses_none_that_have_a_row(tmp_path):
    write(tmp_path, {"m.py": MODEL, "c.yaml": CONFIG, "hold": "2 7 12", "calls": "", ".cnrga-written": "hold"})
    journal = tmp_path / "results/c/journals/cnrbo/p_D3_seed1.csv"
    with started([*COMMAND, "run", "c.yaml"], cwd=tmp_path) as runner:
        wait_for(lambda: (tmp_path / "calls").read_text().count("\n") == 12 and len(journal_rows(journal)) == 9)
        family = runner.children(recursive=True)
        runner.kill()
        wait_for(lambda: not any(is_alive(child.pid) for child in family))
    # A kill may also fall inside the writing of a file, or between that and the row.
    first = next(arrays_of(journal).glob("*.npz"))
    (arrays_of(journal) / ".2-0123.npz.partial").write_bytes(first.read_bytes()[:1000])
    shutil.copy(first, arrays_of(journal) / "7-0123.npz")

    write(tmp_path, {"hold": ""})
    assert "lacks" not in cnrga("run", "c.yaml", cwd=tmp_path).stderr
    assert (tmp_path / "calls").read_text().count("\n") == 36 + 3
    rows = load_evaluations(tmp_path / "results")
    assert sorted(rows.evaluation) == [*range(1, 37)]
    for row in rows.itertuples():
        (path,) = (each for each in arrays_of(journal).glob(f"{row.evaluation}-*.npz") if "-0123." not in each.name)
        with np.load(path) as stored:
            assert stored["stress"][::30_000].tolist() == [1 / row.x0, 2 / row.x1, 3 / row.x2]
    assert rows[rows.status == "feasible"].value.min() == pytest.approx(6, rel=0.01)


def test_stored_arrays_report_and_resume(tmp_path):
    home = shutil.copytree(Path(__file__).with_name("stored-arrays"), tmp_path / "home")
    cnrga("report", "results", "--format", "csv", "--out", "report", cwd=home)
    cells = {(cell["row"], cell["column"]): cell for cell in read_csv(home / "report/tables.csv")}
    with open(home / "measured.csv") as file:
        times, heats = np.array([*csv.reader(file)][1:], float).T
    line, covariance = np.polyfit(times, heats, 1, cov=True)
    for name, estimate, variance in zip(("slope", "start"), line, covariance.diagonal(), strict=True):
        assert float(cells[name, "estimate"]["value"]) == pytest.approx(estimate, rel=1e-4)
        assert float(cells[name, "standard error"]["value"]) == pytest.approx(variance**0.5, rel=0.01)
    assert float(cells["heat", "index"]["value"]) == 10

    write(home, {"stored.yaml": (home / "stored.yaml").read_text().replace("max_fes: 12", "max_fes: 14")})
    assert "lacks" not in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    assert len(load_evaluations(home / "results")) == 14
