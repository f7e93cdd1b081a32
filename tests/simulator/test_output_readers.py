"""Entries in a program's output are read exactly, or the evaluation fails."""

import io
import math

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnrga_cli.errors import SetUpError
from cnrga_cli.simulator.output_readers import OutputReader
from cnrga_cli.simulator.output_text import matching_files

from support import write

NAMES = ["time", "Cd", "lift"]
CHATTER = [
    "",
    "Solver 4.2 (build 17)",
    "step 12 of 40",
    "*** done ***",
    "INFO: Güte",
    "residual 1e-3",
    "3 warnings",
    "ok",
]
FAULTS = ["NaN", "-nan", "*********", "failed", "N/A", "1.#QNAN", "1.2.3", "oops", "?", ""]


def read(text, **keys):
    return OutputReader(**{"take": "all"} | keys).read(
        "y", io.BytesIO(text if isinstance(text, bytes) else text.encode())
    )


@st.composite
def tables(draw, with_fault=False):
    """The text, the wanted column's place, its numbers, and whether there is a header."""
    width = draw(st.integers(1, 3))
    place = draw(st.integers(0, width - 1))
    form = draw(st.sampled_from(["{:.6e}", "{:.4E}", "{:.2f}", "{:g}", "{!r}", "{:+.5g}", "{:.0f}"]))
    row = st.lists(st.floats(-1e7, 1e7) | st.floats(-2, 2), min_size=width, max_size=width)
    cells = [[*map(form.format, numbers)] for numbers in draw(st.lists(row, min_size=2, max_size=6))]
    numbers = [float(row[place]) for row in cells]
    delimiter = draw(st.sampled_from([",", ", ", ";", "\t", " ", "   ", " | "]))
    if "," not in delimiter and draw(st.booleans()):
        cells = [[cell.replace(".", ",") for cell in row] for row in cells]
    elif draw(st.booleans()):
        cells = [[cell.replace("E", "D") for cell in row] for row in cells]
    if with_fault:
        faults = FAULTS if width > 1 else FAULTS[:-1]  # Alone in its line, an empty cell is an empty line.
        cells[draw(st.integers(0, len(cells) - 1))][place] = draw(st.sampled_from(faults))
    indent = draw(st.sampled_from(["", "  "]))
    lines = [indent + delimiter.join(row) for row in cells]

    header = draw(st.sampled_from(["{}", "# {}", "#{}", "{}\n--------", "" if not with_fault else "{}"]))
    name = draw(st.sampled_from(["{}", "{} (m/s)", '"{}"']))
    head = [header.format(delimiter.join(map(name.format, NAMES[:width])))] if header else []
    before, after = (draw(st.lists(st.sampled_from(CHATTER), max_size=3)) for _ in range(2))
    text = draw(st.sampled_from(["\n", "\r\n"])).join([*before, "", *head, *lines, "", *after, ""])
    return text, place, numbers, bool(header), not any([*before, *after])


@pytest.mark.slow
@settings(max_examples=600)
@given(tables(), st.booleans())
def test_a_table_among_other_text_is_read_exactly_or_refused(table, by_name):
    text, place, numbers, has_header, is_alone = table
    try:
        assert read(text, column=NAMES[place] if by_name and has_header else place + 1) == numbers
    except ValueError as error:
        # Alone, it is refused only for a comma that has two readings.
        assert not is_alone or "comma" in str(error) or "two readings" in str(error)


@pytest.mark.slow
@settings(max_examples=600)
@given(tables(with_fault=True), st.booleans(), st.sampled_from(["all", "min", "max", "mean"]))
def test_an_entry_that_is_no_number_is_never_skipped(table, by_name, take):
    text, place, *_ = table
    with pytest.raises(ValueError):
        read(text, column=NAMES[place] if by_name else place + 1, take=take)


PATTERNS = [r"^\s*\d+\s+(\S+)", r"^ *\d+ +([-+.\deE]+)", r"^\s+\d+\s+(-?\d+\.\d+)", r"\d+ {2}([\d.]+)"]


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.lists(st.floats(-1e7, 1e7), min_size=2, max_size=6),
    st.sampled_from(["{:.6e}", "{:.2f}", "{:g}"]),
    st.sampled_from(PATTERNS),
    st.none() | st.tuples(st.integers(0, 5), st.sampled_from(FAULTS[:-1])),
)
def test_a_pattern_takes_every_entry_of_its_stretch_or_fails(numbers, form, pattern, fault):
    cells = [*map(form.format, numbers)]
    printed = [*map(float, cells)]
    if fault:
        cells[fault[0] % len(cells)] = fault[1]
    rows = "".join(f"   {number}  {cell}\n" for number, cell in enumerate(cells, 1))
    text = f" 1  77.0\nstresses of set A\n\n{rows}\ntotal\n 2  88.0\n"
    try:
        found = read(text, pattern=pattern, after="stresses", until="total")
    except ValueError:
        assert fault or pattern != PATTERNS[0]
    else:
        assert not fault
        assert found == printed


TWO_CASES = "load\n 1 2.0\n 2 -5.0\nend\n 9 99.0\nload\n 1 4.0\n 2 3.0\nend\n"


@pytest.mark.parametrize("how", [{"pattern": r"^\s+\d+\s+(\S+)"}, {"column": 2}])
@pytest.mark.parametrize(
    ("take", "taken"), [("all", [2, -5, 4, 3]), ("first", 2), ("last", 3), ("min", -5), ("max", 4), ("mean", 1)]
)
def test_each_take_over_two_stretches(how, take, taken):
    assert read(TWO_CASES, after="load", until="end", take=take, **how) == taken


@pytest.mark.parametrize(
    ("text", "column", "numbers"),
    [
        ("# Force coefficients\n# Time \tCd \tCl\n0.1 \t1.5 \t2\n0.2 \t1.25 \t3\n", "Cd", [1.5, 1.25]),
        ("Run 7\nt;T\ns;°C\n0;20,5\n1;21,25\nMean;20,875\n", "t", [0, 1]),
        ("node  von Mises\nn1    3.5\nn2    4.5\n", "von mises", [3.5, 4.5]),
        ("part,mass,note\nleg,2.5,\narm,1.5,new\nDone\n", "mass", [2.5, 1.5]),
        ("part,mass\nleg,2.5\narm,1.5\n", 2, [2.5, 1.5]),
        ("| a | b |\n|---|---|\n| 1 | 2 |\n| 3 | inf |\n", 2, [2, math.inf]),
        (
            "Index  v\n-----\n0\t1.5\n\f\nPage of DC analysis\nIndex  v\n-----\n1\t2.5\nngspice-39 done now\n",
            "v",
            [1.5, 2.5],
        ),
        ("x\n1,5\n2,25\n", "x", [1.5, 2.25]),
        ("t,T\n0,20\n1,21\n".encode("utf-16"), "T", [20, 21]),
    ],
)
def test_the_usual_tables(text, column, numbers):
    assert read(text, column=column) == numbers


def test_a_workbook():
    book = openpyxl.Workbook()
    for row in (["A title"], ["t", "T (K)"], [0, 0.1 + 0.2], [1, 2e-7]):
        book.active.append(row)
    book.save(data := io.BytesIO())
    assert read(data.getvalue(), column="t") == [0, 1]
    assert read(data.getvalue(), column=2) == pytest.approx([0.3, 2e-7])


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("t,T\n0,20\n1\n", {"column": "t"}, "'1' in a table"),
        ("t T\n0 20\nsolver was restarted\n1 21\n", {"column": "T"}, "between the rows"),
        ("t T\n0 20\n1 nan\n", {"column": "T"}, "no number for y in line 3, '1 nan'"),
        ("t T\n0 20\n\nx T z\n1 2 3\n", {"column": "T"}, "two tables"),
        ("t T\n0 20\n\n3 warnings\n", {"column": "t"}, "'3 warnings' in a table"),
        ("T\noops\n20\n", {"column": 1}, "'oops' above a table"),
        ("a b\n1 2\n", {"column": "T"}, "no table with a column T"),
        ("1,5\n2,5\n", {"column": 1}, "decimal comma"),
        ("part mass\nleg 2\narm 1\nTotal 3\n", {"column": "mass"}, "'Total 3'"),
        (" 1 2.0\n 2\n 3 4.0\n", {"pattern": r"^\s+\d+\s+(\S+)"}, "no number for y in '2'"),
        ("y = 1\ny = \ny = 3\n", {"pattern": r"y = (\S+)"}, "no number for y"),
        (TWO_CASES, {"column": 2, "after": "lode"}, "no 'lode', which is its `after`"),
        (TWO_CASES, {"column": 2, "after": "load", "until": "stop"}, "no 'stop', which is its `until`"),
        ("load\n 1 2.0\nload\n", {"column": 2, "after": "load", "take": "last"}, "no table"),
    ],
)
def test_a_refusal_names_its_cause(text, keys, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, **keys)


def test_only_the_first_or_last_entry_must_be_a_number_if_that_is_taken():
    assert read("t,r\n0,N/A\n1,0.5\n", column="r", take="last") == 0.5
    with pytest.raises(ValueError, match="no number"):
        read("t,r\n0,N/A\n1,0.5\n", column="r", take="first")


def test_too_many_entries_are_refused_unless_one_number_is_taken():
    assert len(read("1\n" * 100_000, column=1)) == 100_000
    assert read("1\n" * 100_001, column=1, take="max") == 1
    with pytest.raises(SetUpError, match="at most 100,000 entries"):
        read("1\n" * 100_001, column=1)


@pytest.mark.parametrize(
    ("wildcard", "in_order"),
    [
        ("post/*/f.csv", ["post/1e-05/f.csv", "post/0.25/f.csv", "post/0.5/f.csv", "post/9/f.csv", "post/100/f.csv"]),
        ("beam2.*", ["beam2.9", "beam2.10"]),
        ("u[1]_?.txt", ["u[1]_1.txt", "u[1]_a.txt"]),
    ],
)
def test_files_are_in_natural_order(tmp_path, wildcard, in_order):
    write(tmp_path, dict.fromkeys([*in_order, "other"], ""))
    assert matching_files(tmp_path, wildcard) == [tmp_path / name for name in in_order]
