"""Earlier designs and rules as people write them, with all their round-off and clutter."""

import io
import itertools
import zipfile
from fractions import Fraction

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cnrga_cli import minimize
from cnrga_cli.problem.bounds import read_variables
from cnrga_cli.problem.formats import formatted
from cnrga_cli.problem.outputs import PLAIN, Outputs
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.variable import read_variable
from cnrga_cli.run.x0.reading import read_starts
from cnrga_cli.simulator.output_parser import last_match

from support import recording

BOX = read_variables({"a": (1, 3.7), "b": (1, 5)})
HEAD = ["a", "b", "value"]
BEST = [2, 2.5, 10]
KNOWN = (([2, 2.5], [10]),)
TENTHS = {"low": 0, "high": 1, "step": 0.1}


def workbook(path, *sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(path / "old.xlsx")
    return path / "old.xlsx"


def test_false_is_no_result(tmp_path):
    assert read_starts(workbook(tmp_path, [HEAD, BEST, [3, 4, False]]), Problem(BOX, PLAIN)).items == KNOWN


def test_a_hidden_sheet_is_never_read(tmp_path, caplog):
    def hide(book):
        book.active = 2
        book.worksheets[0].sheet_state = "hidden"

    path = workbook(tmp_path, [HEAD, [3, 4, 0.5]], [HEAD, BEST], [["notes"]], change=hide)
    assert read_starts(path, Problem(BOX, PLAIN)).items == KNOWN
    assert caplog.text == ""


def test_the_active_sheet_is_read_and_another_that_fits_is_named(tmp_path, caplog):
    path = workbook(tmp_path, [HEAD, [3, 3, 14]], [HEAD, BEST], change=lambda book: setattr(book, "active", 1))
    assert read_starts(path, Problem(BOX, PLAIN)).items == KNOWN
    assert "such columns in 'Sheet' too" in caplog.text


@pytest.mark.parametrize(("stored", "is_calculated"), [(b"", False), (b"0", False), (b"10", True)])
def test_a_formula_needs_its_result(tmp_path, stored, is_calculated):
    """openpyxl stores no result, XlsxWriter stores 0, and a spreadsheet the true one."""
    with zipfile.ZipFile(workbook(tmp_path, [HEAD, [2, 2.5, "=5+A2*B2"]])) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(tmp_path / "new.xlsx", "w") as new:
        for name, data in parts.items():
            new.writestr(name, data.replace(b"<v />", b"<v></v>").replace(b"<v></v>", b"<v>%s</v>" % stored))
    if is_calculated:
        assert read_starts(tmp_path / "new.xlsx", Problem(BOX, PLAIN)).items == KNOWN
    else:
        with pytest.raises(ValueError, match="Open it in a spreadsheet and save it first"):
            read_starts(tmp_path / "new.xlsx", Problem(BOX, PLAIN))


def test_empty_rows_do_not_count_for_the_limit(tmp_path):
    def format_a_far_row(book):
        book.worksheets[0].row_dimensions[250_000].height = 12.8

    assert read_starts(workbook(tmp_path, [HEAD, BEST], change=format_a_far_row), Problem(BOX, PLAIN)).items == KNOWN


def test_single_precision_keeps_a_design_on_a_bound():
    frame = pd.DataFrame({"a": [3.7], "b": [2.0], "value": [10.0]}).astype("float32")
    assert read_starts(frame, Problem(BOX, PLAIN)).items == (([3.7, 2], [10]),)


@pytest.mark.parametrize(
    "text",
    [
        "run,a,b,value\n1,2,2.5,10\n,,,\nMin,1,1,3\n",
        "run,a,b,value\n1,2,2.5,10\nAverage:,1,1,3\nstd dev,1,1,0\n",
        "a,b,value\n2,2.5,10\nTotal,,10\n",
    ],
)
def test_summaries_are_left_out(tmp_path, caplog, text):
    (tmp_path / "old.csv").write_text(text)
    assert read_starts(tmp_path / "old.csv", Problem(BOX, PLAIN)).items == KNOWN
    assert "labelled as a summary" in caplog.text


def test_a_row_with_an_empty_output_is_evaluated(tmp_path):
    (tmp_path / "old.csv").write_text("a,b,value,stress\n2,3,10,\n3,3,20,90\n")
    starts = read_starts(tmp_path / "old.csv", Problem(BOX, Outputs.read(constraints=["stress"])))
    assert starts.items == (([2, 3], None), ([3, 3], [20, 90]))


def test_a_known_row_obeys_a_rule_within_its_digits(tmp_path):
    variables = read_variables(dict.fromkeys("abc", (0, 100)), rules=["a + b + c == 100"])
    (tmp_path / "old.csv").write_text("a,b,c,value\n33.33,33.33,33.33,1\n33.30,33.30,33.30,2\n33.3,33.3,33.3,3\n")
    assert [outcome for _, outcome in read_starts(tmp_path / "old.csv", Problem(variables, PLAIN)).items] == [[1], [3]]


@given(
    st.sampled_from(["a + b", "a - b", "a * b", "3 * a + b / 2", "a**2 + b", "max(a, b) - 0.1"]),
    st.sampled_from(["<", "<=", ">", ">="]),
    st.integers(1, 8),
    st.sampled_from([TENTHS, (0, 1)]),
)
def test_round_off_decides_no_rule(term, relation, tenths, spec):
    variables = read_variables({"a": spec, "b": spec}, rules=[f"{term} {relation} {tenths / 10}"])
    for a, b in itertools.product(range(11), repeat=2):
        exactly = {"a": Fraction(a, 10), "b": Fraction(b, 10), "limit": Fraction(tenths, 10), "tenth": Fraction(1, 10)}
        holds = eval(f"{term.replace('0.1', 'tenth')} {relation} limit", exactly)
        assert (not variables.broken_rule([a / 10, b / 10])) == holds


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["cnrbo", "cnrma"])
def test_three_shares_in_tenths_have_66_mixtures(algorithm):
    seen, fun = recording(lambda x: x["a"])
    minimize(fun, dict.fromkeys("abc", TENTHS), rules=["a + b + c == 1"], algorithm=algorithm, max_fes=100, seed=1)
    mixtures = {(a, b, 10 - a - b) for a in range(11) for b in range(11 - a)}
    assert sorted(tuple(round(10 * share) for share in x.values()) for x in seen) == sorted(mixtures)


def test_a_rule_that_overflows():
    rules = ["exp(a) + exp(b) <= 1e6"]
    result = minimize(
        lambda x: -sum(x.values()), dict.fromkeys("ab", (0, 800)), rules=rules, algorithm="cnrbo", max_fes=10, seed=1
    )
    assert result.nfev == 10


@pytest.mark.slow
@pytest.mark.parametrize("form", ["v{} < v{}", "v{}**3 < v{}**3"])
def test_a_circle_of_a_hundred_rules_is_refused(form):
    with pytest.raises(ValueError, match="no design was found"):
        read_variables({f"v{n}": (0, 1) for n in range(100)}, rules=[form.format(n, (n + 1) % 100) for n in range(100)])


@pytest.mark.parametrize(
    ("spec", "form", "cause"),
    [
        ({"low": 0.5, "high": 1.5, "step": 0.25}, ".1f", "too few digits"),
        ((0.001, 0.015), ".2f", "too few digits"),
        ((0, 1), "2000000000.2f", "over the limit"),
        ((0, 1), ".2000000000f", "over the limit"),
    ],
)
def test_a_spec_that_spoils_its_variable_is_refused(spec, form, cause):
    with pytest.raises(ValueError, match=cause):
        formatted(read_variable("a", spec), [("deck:1", form)])


@pytest.mark.parametrize(
    ("pattern", "output"),
    [
        (r"loss = ([-0-9.e]+)", "loss = 3.2\nloss = failed\n"),
        (r"loss = ([-0-9.e]+)", "loss = 3.2\nloss = ERROR: no mesh\n"),
        (r"loss:\s*([-0-9.e]+)", "loss: 3.2\nloss: unbekannt\n"),
        (r'"loss": ([-0-9.e]+)', '{"loss": 1.5, "n": 1}\n{"loss": null, "n": 2}\n'),
        (r"loss = (\S+)", "loss = 3.2\nloss = \ndone\n"),
        (r"loss\s+([0-9.]+)", "loss 3.2\nloss N/A\n"),
        (r"mass = ([0-9.]+) kg", "mass = 3.2 kg\nmass = none kg\n"),
        (r"time = ([0-9.]+)", "time = 1:23.5\n"),
        (r"([0-9.]+) elapsed", "1:23.5 elapsed\n"),
    ],
)
def test_an_earlier_number_or_a_part_of_a_time_is_never_the_result(pattern, output):
    with pytest.raises(ValueError, match=r"no number|only part"):
        last_match("value", pattern, io.BytesIO(output.encode()))


def test_matches_are_counted():
    reading = last_match("value", r"f = (\S+)", io.BytesIO(b"f = 3\nf = 2\nf = 1\n"))
    assert reading.number == 1
    assert reading.matches == 3
