"""Journals that were cut, saved again, rounded, or made by an optimizer that has changed."""

import csv
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnrga_cli import minimize

from support import Recorder, journal_rows, recording, sphere

BOX, BUDGET = [(-5, 5)] * 2, 60


def brittle(x):
    if x[0] > 3:
        raise ValueError('no "mesh"; é, here')
    return sphere(x)


def run(path, fun=brittle, **options):
    recorder = Recorder(fun)
    defaults = {"max_fes": BUDGET, "population": 10, "seed": 1, "on_error": "worst"}
    result = minimize(recorder, BOX, journal=path, **defaults | options)
    return (result.fun, result.x.tolist(), result.nfev), len(recorder.batches)


@cache
def unbroken():
    with tempfile.TemporaryDirectory() as folder:
        return run(path := Path(folder, "run.csv"))[0], path.read_text(encoding="utf-8")


def saved_again(text, delimiter=",", quoting=csv.QUOTE_MINIMAL, newline="\n", decimal=".", padded=False, digits=17):
    """As a spreadsheet does it: every line is cells, the first one too."""
    rows = list(csv.reader(text.splitlines()))
    width = max(map(len, rows)) * padded
    writer = csv.writer(out := io.StringIO(), delimiter=delimiter, quoting=quoting, lineterminator=newline)
    for row in rows:
        if row[0].isdigit():
            row[1:4] = [repr(float(f"{float(cell):.{digits}g}")).replace(".", decimal) for cell in row[1:4]]
        writer.writerow(row + [""] * (width - len(row)))
    return out.getvalue()


NEWLINES = st.sampled_from(["\n", "\r\n", "\r"])
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
FORMS = st.fixed_dictionaries(
    {"quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), "newline": NEWLINES, "padded": st.booleans()}
).flatmap(lambda form: st.sampled_from([form, *(form | {"delimiter": d, "decimal": m} for d in ";\t" for m in ".,")]))


def resumes(data, whole_rows):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "run.csv")).write_bytes(data)
        result, calls = run(path)
        assert result == unbroken()[0]
        # The row after the whole ones may lack only its end, and then serves too.
        assert BUDGET - whole_rows - 1 <= calls <= BUDGET - whole_rows
        assert run(path) == (result, 0)
        return path.read_bytes()


@pytest.mark.slow
@settings(max_examples=150)
@given(st.data())
def test_a_journal_cut_at_any_byte(data):
    whole = unbroken()[1].encode()
    cut = whole[: data.draw(st.integers(0, len(whole)))]
    assert resumes(cut, max(0, cut.count(b"\n") - 2)).startswith(cut[: cut.rfind(b"\n") + 1])


@pytest.mark.slow
@settings(max_examples=120)
@given(FORMS, ENCODINGS, st.integers(1, BUDGET), st.booleans())
def test_a_journal_saved_again(form, encoding, rows, last_break):
    text = saved_again("".join(unbroken()[1].splitlines(keepends=True)[: 2 + rows]), **form)
    data = (text if last_break else text.rstrip("\r\n")).encode(encoding)
    assert resumes(data, rows).startswith(data)


@pytest.mark.slow
@settings(max_examples=120)
@given(FORMS, ENCODINGS, st.data())
def test_a_journal_saved_again_and_then_cut(form, encoding, data):
    lines = saved_again(unbroken()[1], **form).splitlines(keepends=True)
    ends = [len("".join(lines[:count]).encode(encoding)) for count in range(3, len(lines) + 1)]
    size = data.draw(st.integers(0, ends[-1]))
    resumes("".join(lines).encode(encoding)[:size], sum(end <= size for end in ends))


@pytest.mark.parametrize("newline", ["\r", "\r\n"])
def test_other_line_ends_do_not_let_another_run_overwrite_it(tmp_path, newline):
    (path := tmp_path / "run.csv").write_bytes(before := unbroken()[1].replace("\n", newline).encode())
    with pytest.raises(ValueError, match="seed was 1"):
        run(path, seed=2)
    assert path.read_bytes() == before


@pytest.mark.parametrize("digits", [15, 9, 4])
def test_a_rounded_journal_is_read_and_said_to_be_rounded(tmp_path, caplog, digits):
    (path := tmp_path / "run.csv").write_text(saved_again(unbroken()[1], digits=digits), encoding="utf-8")
    (value, _, spent), calls = run(path, max_fes=80)
    assert (spent, calls, caplog.text.count("has been rounded")) == (80, 20, 1)
    assert value <= unbroken()[0][0] * 1.001


def test_a_line_that_a_refusal_names_can_be_deleted(tmp_path):
    lines = unbroken()[1].splitlines(keepends=True)
    (path := tmp_path / "run.csv").write_text("".join([*lines[:9], "8,1.0,0.123456789,0.5,\n", *lines[10:]]))
    with pytest.raises(ValueError, match="Restore line 10, or delete it"):
        run(path)
    path.write_text("".join(lines[:9] + lines[10:]))
    assert run(path) == (unbroken()[0], 1)


def test_failures_are_recorded_with_their_cause(tmp_path):
    run(path := tmp_path / "run.csv")
    causes = {(float(row["x0"]) > 3, row["value"] == "nan", row["failure"]) for row in journal_rows(path)}
    assert causes == {(False, False, ""), (True, True, 'ValueError: no "mesh"; é, here')}


def goes_on_from_its_best(path, caplog, **options):
    before, rows = path.read_bytes(), journal_rows(path)
    result, calls = run(path, sphere, max_fes=len(rows) + 20, **options)
    assert (result[2], calls) == (len(rows) + 20, 20)
    assert result[0] == min(float(row["value"]) for row in journal_rows(path))
    assert path.read_bytes().startswith(before)
    assert "starts again from the best" in caplog.text
    # From then on it replays like any other.
    shutil.copy(path, copy := path.with_name("copy.csv"))
    assert run(path, sphere, max_fes=len(rows) + 20, **options) == (result, 0)
    copy.write_bytes(b"".join(copy.read_bytes().splitlines(keepends=True)[:-7]))
    assert run(copy, sphere, max_fes=len(rows) + 20, **options) == (result, 7)


def test_a_cmaes_journal_of_another_pycma_goes_on(tmp_path, caplog, monkeypatch):
    import cma

    with monkeypatch.context() as patch:
        real = cma.CMAEvolutionStrategy
        patch.setattr(cma, "CMAEvolutionStrategy", lambda x, s, options: real(x, s, options | {"CMA_cmean": 0.9}))
        run(tmp_path / "run.csv", sphere, algorithm="cmaes")
    goes_on_from_its_best(tmp_path / "run.csv", caplog, algorithm="cmaes")


@pytest.mark.slow
def test_a_cmaes_journal_of_another_processor_goes_on(tmp_path):
    call = "minimize(lambda x: (x**2).sum(), [(-5, 5)] * 10, algorithm='cmaes', seed=1, max_fes=300, journal='run.csv')"
    there = os.environ | {"OPENBLAS_CORETYPE": "Nehalem"}
    subprocess.run(
        [sys.executable, "-c", f"from cnrga_cli import minimize; {call}"], cwd=tmp_path, env=there, check=True
    )
    best = min(float(row["value"]) for row in journal_rows(tmp_path / "run.csv"))
    recorder = Recorder()
    options = {"algorithm": "cmaes", "seed": 1, "journal": tmp_path / "run.csv", "fingerprint": "recorded"}
    result = minimize(recorder, [(-5, 5)] * 10, max_fes=400, **options)
    assert (len(recorder.points), result.nfev, result.fun <= best) == (100, 400, True)


def test_an_optimizer_that_does_not_repeat_itself_goes_on(tmp_path, caplog):
    class Drifting:
        start = 0

        def __init__(self, bounds, rng, population):
            self.rng = np.random.default_rng(self.start)

        def ask(self):
            return self.rng.uniform(-5, 5, (7, 2))

        def tell(self, points, values):
            pass

    run(tmp_path / "run.csv", sphere, algorithm=Drifting)
    Drifting.start = 1
    goes_on_from_its_best(tmp_path / "run.csv", caplog, algorithm=Drifting)


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_a_journal_saved_as_windows_1252_is_read_and_continued_so(tmp_path, delimiter):
    variables, path = {"Höhe": (0, 1), "angle": {"choices": ["45°", "90°"]}}, tmp_path / "run.csv"
    seen, fun = recording(lambda x: x["Höhe"])
    minimize(fun, variables, algorithm="random", max_fes=20, seed=1, journal=path)
    rows = list(csv.reader(path.read_text("utf-8").splitlines()))
    with path.open("w", encoding="cp1252", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    best = minimize(fun, variables, algorithm="random", max_fes=30, seed=1, journal=path)
    assert (len(seen), path.read_text("cp1252").count(f"°{delimiter}"), b"\xc2" in path.read_bytes()) == (30, 30, False)
    assert minimize(lambda x: 9, variables, x0=path, max_fes=1).x == best.x


def test_a_computed_step_survives_a_spreadsheets_fifteen_digits(tmp_path):
    variables, path = {"a": {"low": 0, "high": 1, "step": 1 / 11}}, tmp_path / "run.csv"
    seen, fun = recording(lambda x: round(x["a"], 2))
    minimize(fun, variables, max_fes=8, seed=1, journal=path)
    head, rows = path.read_text().split("\n", 1)
    path.write_text(head + "\n" + re.sub(r"0\.\d{15,}", lambda found: f"{float(found[0]):.15g}", rows))
    assert (minimize(fun, variables, max_fes=10, seed=1, journal=path).nfev, len(seen)) == (10, 10)


def test_columns_that_were_moved_are_never_read_by_their_place(tmp_path):
    variables, path = {"a": (0, 1), "b": (0, 1)}, tmp_path / "run.csv"
    best = minimize(lambda x: x["a"], variables, algorithm="random", max_fes=9, seed=1, journal=path)
    path.write_text(re.sub(r"(?m)^(\w+,[^,]+),([^,]+),([^,]+)", r"\1,\3,\2", path.read_text()))
    with pytest.raises(ValueError, match="column a in another place"):
        minimize(lambda x: x["a"], variables, algorithm="random", max_fes=9, seed=1, journal=path)
    assert minimize(lambda x: 9, variables, x0=path, max_fes=1).x == best.x
