"""The one rule for tables: each reads as the clean one does, or is refused with its line."""

import csv
import io
import math
import re

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.styles import PatternFill

from cnrga_cli.problem.fit import read_fit
from cnrga_cli.problem.outputs import PLAIN
from cnrga_cli.problem.problem import Problem
from cnrga_cli.run.lab.experiments import read_lab_table
from cnrga_cli.run.x0.reading import read_starts
from cnrga_cli.tables import limits
from cnrga_cli.tables.decoding import decode
from cnrga_cli.tables.dialect import Dialect

BREAD = Problem.from_arguments({"heat": (150, 250)}, objectives={"volume": "max"}, units={"volume": "ml"})
PLAIN_A = Problem.from_arguments({"a": (0, 10)})


def lab(data, problem=BREAD):
    return read_lab_table("t.csv", data.encode() if isinstance(data, str) else data, problem)


def results(data, problem=BREAD):
    return [(*row.design, *row.outcome) for row in lab(data, problem).rows]


def workbook(rows, formats=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, number_format in dict(formats).items():
        book.active[cell].number_format = number_format
    book.save(data := io.BytesIO())
    return data.getvalue()


THREE = [(160, 1200), (200, 1900), (240, 1400)]


@pytest.mark.parametrize(
    "text",
    [
        "load,heat,volume\nhalf,160,1200\nMax,200,1900\nhalf,240,1400",
        "batch,heat,volume\nfirst,160,1200\n# 2,200,1900\nthird,240,1400",
        "heat,volume,humidity\n160,1200,60%\n\n200,1900,65%\n240,1400,70%",
        "heat,volume\n160,1200\n# moved the oven, at last\n200,1900\n# 220,1\n240,1400",
        "note,heat,volume\n,160,1200\n,200,1900\nMean,180,1550\nSD,28.3,495\n,240,1400\nMax,,7\nsee my notes",
        "note,heat,volume\n,160,1200\nMin,160,1200\n,200,1900\n,240,1400\nMean,220,1650\nTotal,,1",
        "heat,volume (mL)\n°C,[ml]\n160,1200\n200,1900\n240,1400",
        "setting: on\n" * 450 + "heat;volume\n160;1.200,0\n200;1.900\n240;1.400",
        "heat,volume\n160,1200\n200,>1900\n240,< 1400",
    ],
)
def test_rows_that_are_data_and_rows_that_are_not(text):
    assert results(text) == THREE


def test_it_says_what_it_leaves_out_or_assumes():
    remarks = " ".join(lab("heat,volume\n160,<5\n170,burnt\n180,pending\n190,TBD\nMean,5").remarks)
    assert re.search(
        r"summary are left out.*line 6 is 'Mean'.*as that bound.*line 2 is '<5'.*failed: line 3 \(", remarks
    )
    assert [row.line for row in lab("heat,volume\n160,5\n180,pending\n190,TBD").under_way] == [3, 4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("heat,volume\n160,1200\n200,l530", "t.csv:3: volume is 'l530'"),
        ("heat,volume\n160,1200\n200,ca. 1530", "t.csv:3: volume is 'ca. 1530'"),
        ("heat,volume\n160,n.d.", "t.csv:2: volume is 'n.d.'.*<0.05"),
        ("heat,volume\n160,<LOD", "t.csv:2: .*limit of detection"),
        ("heat;volume\n160;950\n200;1.530", "t.csv:3: in the column volume.*1.53 and 1530"),
        ("heat,volume (l)\n160,1.2", "volume in 'l', and `units` says 'ml'"),
        ("heat,volume\n°C,Ml\n160,1.2", "t.csv:2 has volume in 'Ml'"),
        ("heat,volume\nhot,n/a\n200,1500", "t.csv:2: heat is 'hot'"),
        ("heat,volume\n160,1200\n,1900", "t.csv:3: heat is missing"),
        ("heat,volume\n160,1200\n#REF!,1900", "t.csv:3: heat is '#REF!'"),
        ("heat,volume\n160,1200\nMean,7\n200,1900", "t.csv:3: heat is 'Mean'"),
    ],
)
def test_a_refusal_names_the_line_and_the_column(text, cause):
    with pytest.raises(ValueError, match=cause):
        lab(text)


def test_a_first_row_with_a_bound_or_nan_is_no_row_of_units(tmp_path):
    problem = Problem.from_arguments({"ligand": {"choices": ["L1", "L2"]}}, objectives={"yield": "max"})
    assert results("ligand,yield\nL1,>99\nL2,50", problem) == [(0, 99), (1, 50)]
    (tmp_path / "flow.csv").write_text("day,flow\n1,nan\n2,4.1")
    (series,) = read_fit(tmp_path / "flow.csv", PLAIN, ["flow"], {}).measurements(["flow"]).series
    assert (series.places.tolist(), series.values.tolist()) == ([1], [4.1])


def test_the_unit_in_the_header_of_x0_or_of_measurements_must_be_the_stated_one(tmp_path):
    (tmp_path / "t.csv").write_text("w (mm),mass (g)\n2,1500")
    units = {"mass": "kg", "w": "mm"}
    with pytest.raises(ValueError, match="mass in 'g'"):
        read_starts(tmp_path / "t.csv", Problem.from_arguments({"w": (1, 5)}, objectives={"mass": "max"}, units=units))
    with pytest.raises(ValueError, match="mass in 'g'"):
        read_fit(tmp_path / "t.csv", PLAIN, ["mass"], units)


@pytest.mark.parametrize(
    ("unit", "limit", "expected"),
    [
        ("%", {}, 2.25),
        ("mol%", {}, 2.25),
        ("g/g", {}, 0.0225),
        ("", {"max": 2}, 2.25),
        ("", {"max": 0.02}, 0.0225),
        ("", {}, None),
        ("", {"max": 0.2}, None),
    ],
)
def test_a_cell_that_is_formatted_as_a_percentage(unit, limit, expected):
    problem = Problem.from_arguments({"a": (0, 10)}, constraints={"b": limit}, units={"b": unit} if unit else None)
    data = workbook([["a", "value", "b"], [0.05, 1, 0.0225]], {"C2": "0.00%", "B2": '0"%"'})
    if expected is None:
        with pytest.raises(ValueError, match=r"t.csv:2: b is 2.25%, which may mean 2.25 or 0.0225"):
            lab(data, problem)
    else:
        assert results(data, problem) == [(0.05, 1, expected)]


@pytest.mark.parametrize(("bounds", "expected"), [((0, 1), 0.3), ((10, 50), 30)])
def test_a_range_shows_what_a_percentage_means(bounds, expected):
    data = workbook([["a", "value"], [0.3, 1]], {"A2": "0%"})
    assert results(data, Problem.from_arguments({"a": bounds})) == [(expected, 1)]


def test_formatted_empty_cells_far_to_the_right_are_not_read():
    book = openpyxl.Workbook()
    for row in (["a", "value"], [0.5, 1]):
        book.active.append(row)
    for row in range(1, 50):
        book.active.cell(row, 16384).fill = PatternFill("solid", fgColor="FFFF00")
    book.save(data := io.BytesIO())
    assert (lab(data.getvalue(), PLAIN_A).table.header, results(data.getvalue(), PLAIN_A)) == (
        ["a", "value"],
        [(0.5, 1)],
    )


@pytest.mark.parametrize(
    ("limit", "what", "is_workbook"),
    [
        ("MOST_ROWS", "rows", False),
        ("MOST_COLUMNS", "columns", False),
        ("MOST_CELLS", "cells", False),
        ("MOST_ROWS", "rows", True),
        ("MOST_WORKBOOK_CELLS", "cells", True),
        ("MOST_UNPACKED_BYTES", "bytes", True),
    ],
)
def test_each_limit_is_named(monkeypatch, limit, what, is_workbook):
    monkeypatch.setattr(limits, limit, 2)
    monkeypatch.setattr(limits, "SPARE_LINES", 0)
    rows = [["a", "value", "note"], *[[1, 2, 3]] * 3]
    with pytest.raises(ValueError, match=f"over the limit of 2 {what}"):
        lab(workbook(rows) if is_workbook else "\n".join(",".join(map(str, row)) for row in rows), PLAIN_A)


NOTES = ["", "ok", "Max", "# 2", "65%", "crème; brûlée, €", 'a 5" tin', "two\nlines", "Mean"]
TITLES = ["Bakes of June", "", "heat was measured at the door", "oven: 3, shelf: 2", "# exported", "volume"]


@st.composite
def dialects(draw):
    """A file, the rows that it stands for, and whether it may be ambiguous."""
    numbers = st.tuples(st.integers(1500, 2500).map(lambda tenths: tenths / 10), st.integers(1, 3_000_000))
    decimals = draw(st.sampled_from([0, 1, 3]))
    rows = [(heat, digits / 10**decimals) for heat, digits in draw(st.lists(numbers, min_size=1, max_size=6))]
    delimiter = draw(st.sampled_from(",;\t|"))
    marks = draw(st.sampled_from([{}, {44: ".", 46: ","}, {44: "'"}]))
    form = draw(st.sampled_from([f".{decimals}f", f",.{decimals}f", ".9e"]))
    names = draw(st.sampled_from([("heat", "volume"), ("Heat (°C)", "VOLUME [ml]"), (" heat ", "volume / ml")]))
    order = draw(st.permutations([0, 1, 2]))

    lines = [[*names, "note"], *draw(st.sampled_from([[], [["°C", "ml", ""]]]))]
    for place, (heat, volume) in enumerate(rows):
        # A word for a statistic is data wherever other data follow it, unless it has that statistic's numbers.
        may_be_summary = place == len(rows) - 1 or any(
            heat in (other, sum(h for h, _ in rows[:place]) / place) for other, _ in rows[:place]
        )
        note = draw(st.sampled_from([note for note in NOTES if not (may_be_summary and note in ("Max", "Mean"))]))
        lines.append([f"{heat:g}".translate(marks), format(volume, form).translate(marks), note])
        lines += draw(st.sampled_from([[], [], [[]], [["", "", ""]], [["# a remark"]]]))
    out = io.StringIO()
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    out.writelines(title + ending for title in draw(st.lists(st.sampled_from(TITLES), max_size=3)))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])) if ending != "\r" else csv.QUOTE_ALL
    writer = csv.writer(out, delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerows([line[place] for place in order] if len(line) == 3 else line for line in lines)
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return out.getvalue().encode(encoding), rows


@pytest.mark.slow
@settings(max_examples=500)
@given(dialects())
def test_a_table_in_any_dialect_reads_as_the_clean_one_or_is_refused_with_its_line(dialect):
    data, rows = dialect
    try:
        found = results(data)
    except ValueError as error:
        assert re.match(r"t.csv:\d+: in the column volume, its marks are ambiguous", str(error))
        return
    # Among commas, 1.530 is 1.53 by the rule, whatever was meant.
    is_by_the_rule = all(
        read == meant or math.isclose(1000 * read[1], meant[1]) for read, meant in zip(found, rows, strict=True)
    )
    assert found == rows or (is_by_the_rule and lab(data).table.delimiter == "," and not lab(data).table.decimal_marks)


@settings(max_examples=200)
@given(st.text("a1,; \n°µé€≤–Ω™東", max_size=30), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]))
def test_unicode_text_is_never_taken_for_windows_1252(text, encoding):
    assert decode(f"a,b\n{text}".encode(encoding)) == f"a,b\n{text}"


def test_what_is_suggested_is_nothing_that_a_spreadsheet_would_change():
    labels = [
        "1.1",
        "1.10",
        "3/4",
        "1:2",
        "5%",
        "007",
        "1e3",
        "MAR1",
        "=a",
        "2.5",
        "0.125",
        "4140",
        "S235",
        "304L",
        "rye",
    ]
    written = [Dialect(";", ",").label(label, labels) for label in labels]
    assert written == [*(f"'{label}" for label in labels[:9]), "2,5", "0,1250", *labels[11:]]
    problem = Problem.from_arguments({"a": {"choices": labels}})
    assert results("a;value\n" + "".join(f"{text};1\n" for text in written), problem) == [
        (place, 1) for place in range(15)
    ]
    assert [*map(Dialect().number, ["0.178", "1234.567", "0.17", "178"])] == ["0.1780", "1234.5670", "0.17", "178"]
