"""`x0` as people and their programs save it."""

import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnrga_cli import minimize
from cnrga_cli.problem.bounds import read_variables
from cnrga_cli.problem.formats import formatted
from cnrga_cli.problem.outputs import PLAIN, Outputs
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.variable import read_variable
from cnrga_cli.problem.variables import Variables
from cnrga_cli.run.x0.reading import read_starts
from cnrga_cli.tables.numbers import NumberReader, TwoReadingsError

from support import recording

A = {"a": (-5000, 5000)}
KNOWN = (([1.0], [9.0]), ([2.0], [4.0]))


@pytest.fixture
def read(tmp_path):
    def read(given, variables=A, constraints=None):
        if isinstance(given, str):
            (tmp_path / "old.csv").write_text(given, encoding="utf-8")
            given = tmp_path / "old.csv"
        return read_starts(given, Problem(read_variables(variables), Outputs.read(constraints=constraints))).items

    return read


@pytest.mark.parametrize(
    "text",
    [
        "a,value\nmm,kg\n1,9\n2,4",
        "a,value\n[1/s],-\n1,9\n2,4",
        "a (mm),Value [kg]\n1,9\n2,4",
        "a,value (kg)\n1,9\n2,4",
        "a,value,value (lb)\n1,9,19.8\n2,4,8.8",
        "# a value\n1.0e+00 9.0e+00\n2.0e+00  4.0D+00\n",
        "The value of a\n\na,value\n1,9\n# then the rig was moved\na,value\n2,4",
        "| a | value |\n|---|---|\n| 1 | 9 |\n| 2 | 4 |",
        'a,value,note\n1,9,"two\nlines"\n2,4,5" pipe',
        ",a,value\n0,1,9\n1,2,4",
        "a,value\n1,9\n2,4\n2,4",
    ],
)
def test_tables_that_say_the_same(read, caplog, text):
    assert (read(text), caplog.text) == (KNOWN, "")


@pytest.mark.parametrize("word", ["failed", "n/a", "#DIV/0!", "*****", "-", "nan"])
def test_a_word_for_a_result_is_a_failed_evaluation(read, caplog, word):
    assert read(f"a,value\n1,9\n3,{word}\n2,4") == KNOWN
    assert read(f"a,value,g\n3,1,{word}\n1,9,0", constraints=["g"]) == (([1.0], [9.0, 0.0]),)
    assert "line 3 has no number" in caplog.text


def test_replicates_count_by_their_mean(read, caplog):
    assert read("a,value,g\n1,9,0\n2,4,0\n1,8,3\n1,1,0\n1,,", constraints=["g"]) == (([1], [6, 1]), ([2], [4, 0]))
    assert "a=1.0. Their mean is used" in caplog.text


def test_a_column_that_may_hold_the_results_is_named_before_any_is_paid_for(tmp_path, caplog):
    (tmp_path / "old.csv").write_text("a,loss\n1,9\n2,4")
    seen, fun = recording(lambda x: "'loss'" in caplog.text)
    assert minimize(fun, A, x0=tmp_path / "old.csv", algorithm="random", max_fes=2).fun == 1
    assert seen == [{"a": 1}, {"a": 2}]


def test_points_that_may_part_thousands(read, caplog):
    assert (read("a;value\n1.500;12.400\n800;0,5")[0], caplog.text) == (([1500], [12400]), "")
    assert (read("a,value\n1.500,12.400\n800,950")[0], caplog.text) == (([1.5], [12.4]), "")
    with pytest.raises(ValueError, match=r"two readings, 12\.4 and 12400"):
        read("a;value\n1.500;12.400\n800;950")
    assert read("a;value\n1.500;12.4000\n800;950")[0] == ([1.5], [12.4])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('a,value,note\n1,9,"old rig\n2,4,ok\n3,1,ok\n', "old.csv:2: a quote is not closed"),
        ('a,value,note\n1,9,ok\n2,4,"old rig\n3,1,5" pipe\n', "old.csv:3: a quote is not closed"),
        ('a,value,note\n1,9,"old rig', "old.csv:2: a quote is not closed"),
        ("a;value\n1,500;12", "two readings"),
        ("a;value\n1;1 2", "no number"),
        ("a,value\n1,9 kg", "no number"),
        ("a,value\n1,9\nmm,4", "old.csv:3: a is 'mm'"),
        ("a note value\n1 9", "a cell is missing"),
        pytest.param("a,value\n" + "1,2\n" * 300_000, "over the limit of 200,000 rows", id="large"),
        ("PK\3\4 and no more", "cannot be read as a workbook"),
    ],
)
def test_what_cannot_be_read_with_certainty_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_names_that_differ_only_in_case(read):
    assert read("D,d\n3,1", {"d": (0, 2), "D": (2, 4)}) == (([1, 3], None),)
    with pytest.raises(ValueError, match="no column D"):
        read("d\n1", {"d": (0, 2), "D": (2, 4)})


def test_a_first_row_of_choices_is_not_taken_for_units(read):
    with pytest.raises(ValueError, match=r"old.csv:2: s: unknown choice"):
        read("s\nstell", {"s": {"choices": ["steel", "brass"]}})


def test_a_known_value_is_not_lent_to_the_rounded_design(tmp_path, caplog):
    (tmp_path / "old.csv").write_text("a,value\n1.25,9\n2.5,4\n3.56,")
    variables = Variables((formatted(read_variable("a", (1, 5)), [("deck:1", ".1f")]),))
    assert read_starts(tmp_path / "old.csv", Problem(variables, PLAIN)).items == (([2.5], [4]), ([3.6], None))
    assert "line 2: it has more digits" in caplog.text


def test_a_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on a"])
    sheet = book.create_sheet("runs")
    for row in (["Trials"], [], ["a", "steel", "value"], ["mm", None, "kg"], [1.125, 4140, 0], [2, "S235", "1,5"]):
        sheet.append(row)
    sheet.append([3, "S235", "#N/A", None, "see log"])
    sheet.append([0, "S235"])
    book.save(tmp_path / "old.xlsx")
    found = read(tmp_path / "old.xlsx", A | {"steel": {"choices": ["S235", 4140]}})
    assert found == (([1.125, 1], [0]), ([2, 0], [1.5]), ([0, 0], None))


def test_a_dataframe_is_its_csv(read):
    variables = A | {"penalty": {"choices": ["l1", None]}}
    frame = pd.DataFrame({"a": [1, 2.5, 3], "penalty": ["l1", None, "l1"], "value": [9, 4, np.nan], "note": "x"})
    expected = (([1, 0], [9]), ([2.5, 1], [4]), ([3, 0], None))
    assert read(frame, variables) == read(frame.to_csv(), variables) == expected
    assert read(frame.set_index("a"), variables) == expected


@settings(max_examples=300)
@given(
    st.lists(st.floats(-1e7, 1e7), min_size=1, max_size=4),
    st.sampled_from([".0f", ".2f", ".3f", ",.0f", ",.2f", ",.3f", ".6e", ".4g", ""]),
    st.sampled_from([{}, {44: ".", 46: ","}, {44: "\u202f", 46: ","}, {44: "'"}]),
)
def test_numbers_in_any_convention_are_read_exactly_or_refused(values, spec, convention):
    cells = [format(value, spec).translate(convention) for value in values]
    numbers = NumberReader(lambda: cells)
    try:
        found = [*map(numbers.read, cells)]
    except TwoReadingsError:
        assert spec in (".3f", ",.0f", ",.3f", ".4g", "")
    else:
        assert found == [float(format(value, spec.lstrip(","))) for value in values]


@settings(max_examples=100)
@given(st.lists(st.text(" ab,;\"'\n", max_size=6), min_size=2, max_size=2), st.sampled_from(",;\t|"))
def test_notes_never_cost_a_row(tmp_path_factory, notes, delimiter):
    csv.writer(out := io.StringIO(), delimiter=delimiter).writerows(
        [["note", "a", "value"], [notes[0], 1, 9], [notes[1], 2, 4]]
    )
    (path := tmp_path_factory.mktemp("notes") / "old.csv").write_text(out.getvalue(), newline="")
    assert read_starts(path, Problem(read_variables(A), PLAIN)).items == KNOWN
