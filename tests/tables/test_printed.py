"""Tables as ngspice, CalculiX and OpenFOAM print them, and long ones."""

import io
import random

import pytest

from cnrga_cli.simulator.output_readers import OutputReader
from cnrga_cli.tables import printed_blocks


def read(text, **keys):
    return OutputReader(**{"take": "all"} | keys).read("y", io.BytesIO(text.encode()))


def page(names, rows):
    rule = "-" * 40
    body = "".join("".join(f"{cell}\t" for cell in row) + "\n" for row in rows)
    return f"      rc ladder\n      AC Analysis  Thu Dec 31\n{rule}\nIndex   {names}\n{rule}\n{body}"


OUT = "frequency  vdb(out)  vp(out)"
SPLIT = "\f\n".join(
    [
        page(OUT, [[0, 10.0, -3.5, 0.1]]),
        page("frequency  vdb(b)  vp(b)", [[0, 10.0, -9.5, 0.1]]),
        page(OUT, [[1, 1e6, -55.96, 0.2]]),
        page("frequency  vdb(b)  vp(b)", [[1, 1e6, -61.98, 0.2]]),
    ]
)


def test_a_column_of_a_table_in_several_parts_must_be_named():
    assert (read(SPLIT, column="vdb(out)"), read(SPLIT, column="vdb(b)")) == ([-3.5, -55.96], [-9.5, -61.98])
    with pytest.raises(ValueError, match="Name the column"):
        read(SPLIT, column=3)


@pytest.mark.parametrize("column", ["vdb(out)", 3])
def test_a_footer_is_no_row_though_it_has_as_many_words(column):
    pages = page(OUT, [[0, 1, 0.25, 0]]) + "\f\n" + page(OUT, [[1, 1, 0.5, 0]])
    assert read(pages + "\n\nTotal analysis time (seconds) = 0\n\nStack = 0 bytes.\n", column=column) == [0.25, 0.5]


def test_rows_may_end_in_a_tag():
    rows = " 1 1 -9.1E+00 2.0 _shell_0000000001   \n 2 1 8.0E+00 3.0\n 3 1 7.0 3.0 L\n"
    assert read(f" stresses (elem, integ.pnt.,sxx,syy)\n\n{rows}", after="stresses", column=3) == [-9.1, 8, 7]
    assert read("1 1 2.5 OR1\n2 1 3.5 OR1\n", column=3) == [2.5, 3.5]


def test_each_component_of_a_vector_is_a_column():
    forces = (
        "# CofR : (0 0 0)\n# Time  \t(total_x total_y)\t(p_x p_y)\n1 \t(1.0e+00 2.0)\t(4 5)\n2 \t(1.1 2.1)\t(4.1 5.1)\n"
    )
    assert read(forces, column="total_y") == read(forces, column=3) == [2, 2.1]
    assert read(forces, column="Time") == read(forces, column=1) == [1, 2]
    assert read("# Probe 0 (0.02 0.02 0)\n#  Time\n 0.005 ((1 2 3) (7 8 9))\n 0.01 ((4 5 6) (7 8 9))\n", column=4) == [
        3,
        6,
    ]


def test_a_point_is_a_decimal_point():
    assert read("a;b\n1.500;0,5\n", column="a") == [1.5]


@pytest.mark.parametrize("form", ["{} {!r} 3", "{},{!r},3", "{}\t{!r}\t3", "{} ({!r} 3)", " {} {!r} 3 4 _shell_1 "])
@pytest.mark.parametrize("fault", [None, "", "1 2", "7 1e 3", "7 nan 3", "restarted"])
def test_blocks_give_what_single_lines_give(monkeypatch, form, fault):
    rng = random.Random(1)
    numbers = [rng.gauss(0, 1) for _ in range(300)]
    lines = [form.format(row, number) for row, number in enumerate(numbers)]
    lines[200:200] = [] if fault is None else [fault]
    text = "\n".join(["Results", *lines, "", "done"])

    def outcome():
        try:
            entries = OutputReader(column=2, take="max").entries("y", io.BytesIO(text.encode()))
            return repr(entries.numbers.tolist()), entries.places.tolist()
        except ValueError as error:
            return str(error)

    line_by_line = outcome()
    assert fault or line_by_line[0] == repr(numbers)
    monkeypatch.setattr(printed_blocks, "_BLOCK_CHARACTERS", 500)
    assert any(line.block_end for line in printed_blocks.lines_and_blocks(text, 0, len(text)))
    assert outcome() == line_by_line
