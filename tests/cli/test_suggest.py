"""`cnrga suggest`, and the report on its table."""

import codecs
import csv
import fcntl
import io
import random
import re

import openpyxl
import pytest

from cnrga_cli.config.lab import load_table_config
from cnrga_cli.run.lab.table_file import TableFile

from support import cnrga, read_csv, write

BREAD = """\
problems:
  - name: bread
    table: bakes.csv
    variables:
      heat: {low: 150, high: 250, step: 5}
      leaven: {choices: [yeast, sourdough]}
      starter: {low: 5, high: 30, when: "leaven == 'sourdough'"}
    rules: ["leaven == 'yeast' or heat >= 200"]
    objectives: {volume: max}
    noisy: false
"""


def volume(heat, leaven, starter):
    return 100 - (heat - 220) ** 2 / 100 + (10 - (starter - 12) ** 2 / 20 if leaven == "sourdough" else 0)


def suggest(home, count=4, status=0):
    return cnrga("suggest", "bread.yaml", "-n", count, cwd=home, status=status)


@pytest.mark.slow
def test_six_rounds_of_four_in_a_table_that_she_keeps_her_own_way(tmp_path):
    write(tmp_path, {"bread.yaml": BREAD})
    path = tmp_path / "bakes.csv"
    path.write_bytes("Notes;Heat (°C);Leaven;Starter;Volume\r\n".encode("cp1252"))

    def number(text):
        return float(text.replace(",", ".") or 0)

    for turn in range(6):
        before = path.read_bytes()
        said = suggest(tmp_path)
        assert path.read_bytes().startswith(before)
        header, *rows = csv.reader(io.StringIO(path.read_text("cp1252")), delimiter=";")
        assert len(rows) == 4 * turn + 4
        assert ("predicted volume" in said.stdout) == (turn >= 4) or turn == 3
        for row, printed in zip(rows[-4:], said.stdout.splitlines()[1:], strict=True):
            _, heat, leaven, starter, result = row
            assert not result
            assert "." not in starter
            assert (starter == "") == (leaven == "yeast")
            assert leaven == "yeast" or int(heat) >= 200
            row[3] = starter and f"{round(2 * number(starter)) / 2:g}".replace(".", ",")
            truth = volume(int(heat), leaven, number(row[3]))
            row[0] = "crème; très bien"
            row[4] = f"{truth:.2f}".replace(".", ",")
            if turn == 5:
                mean, uncertainty = map(float, re.search(r"(\S+) ± (\S+)$", printed).groups())
                assert abs(mean - truth) < uncertainty + 0.3
        if turn == 1:
            rows[-1][4] = ""
            slip = rows[-2][4]
            rows[-2][4] = "9999"
        if turn == 2:
            next(row for row in rows if row[4] == "9999")[4] = slip
        assert f"and {int(turn > 1)} under way" in said.stderr
        random.Random(turn).shuffle(rows)
        with path.open("w", encoding="cp1252", newline="") as file:
            csv.writer(file, delimiter=";").writerows([header, *rows])

    line, best = max(enumerate(rows, 2), key=lambda each: number(each[1][4]))
    assert number(best[4]) > 109.5
    report = " ".join(cnrga("report", "bread.yaml", "--out", "r", cwd=tmp_path).stdout.split())
    assert f"The best design has volume = {number(best[4]):g}." in report
    assert re.search(r"From line \d+ of bakes.csv", report)
    assert "cnrga suggest bread.yaml" in report
    assert "unfinished" not in report
    assert {row["evaluation"]: float(row["volume"]) for row in read_csv(tmp_path / "r/evaluations.csv")}[
        str(line)
    ] == number(best[4])
    assert "bakes.csv" in (tmp_path / "r/report.html").read_text()


PLAIN = "heat,leaven,starter,volume\n200,sourdough,7.5,98.25\n170,yeast,,75\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
SAVED = {
    "plain": PLAIN.encode(),
    "no last line break": PLAIN.rstrip().encode(),
    "Excel UTF-8": codecs.BOM_UTF8 + PLAIN.replace("\n", "\r\n").encode(),
    "old Mac": PLAIN.replace("\n", "\r").encode(),
    "DOS": PLAIN.replace("\n", "\r\n").encode() + b"\x1a",
    "Unicode text": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "big-endian": codecs.BOM_UTF16_BE + GERMAN.rstrip().encode("utf-16-be"),
    "sep line": f"sep=;\n{GERMAN}".encode(),
    "semicolons and points": PLAIN.replace(",", ";").encode(),
    "quoted commas": PLAIN.replace("7.5", '"7,5"').replace("98.25", '"98,25"').encode(),
    "title, units, gaps": f"Bread, June\n\n{PLAIN},,,\n,,,\n".replace("volume", "volume\n°C,,%,ml").encode("cp1252"),
    "summary": f"{PLAIN}\nmean,,,86.6\n".encode(),
    "long notes": b'volume,note,starter,leaven,heat\n98.25,"flat,\nbut good",7.5,sourdough,200\n75,,,yeast,170',
    "pandas": b",heat,leaven,starter,volume\n0,200.0,sourdough,7.5,98.25\n1,170.0,yeast,,75.0\n",
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_a_table_is_neither_misread_nor_damaged(tmp_path, data):
    config = load_table_config(write(tmp_path, {"bread.yaml": BREAD}) / "bread.yaml")
    config.table.write_bytes(data)
    new = [[210.0, 1.0, 12.125], [150.0, 0.0, 17.5]]
    TableFile(config).append(new)
    assert config.table.read_bytes().startswith(data.rstrip(b"\x1a"))
    rows = config.read().rows
    assert [row.design for row in rows] == [[200, 1, 7.5], [170, 0, 17.5], *new]
    assert [[*row.outcome] for row in rows] == [[98.25], [75], [], []]


def test_new_rows_are_written_as_hers_are(tmp_path):
    config = load_table_config(write(tmp_path, {"bread.yaml": BREAD}) / "bread.yaml")
    config.table.write_bytes(old := GERMAN.replace("\n", "\r\n").encode("utf-16"))
    TableFile(config).append([[210.0, 1.0, 12.125]])
    assert config.table.read_bytes() == old + "210;sourdough;12,1250;\r\n".encode("utf-16-le")


def test_a_table_that_is_open_locked_or_changes_meanwhile_is_left_alone(tmp_path):
    write(tmp_path, {"bread.yaml": BREAD, "bakes.csv": PLAIN, ".~lock.bakes.csv#": ""})
    path = tmp_path / "bakes.csv"
    assert "is open in a spreadsheet" in suggest(tmp_path, status=2).stderr
    (tmp_path / ".~lock.bakes.csv#").unlink()
    with path.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "locked by another program" in suggest(tmp_path, status=2).stderr
    file = TableFile(load_table_config(tmp_path / "bread.yaml"))
    path.write_text(edited := PLAIN.replace("75", "76"))
    with pytest.raises(ValueError, match="has changed meanwhile"):
        file.append([[210.0, 1.0, 12.0]])
    assert path.read_text() == edited


def test_a_full_disk_leaves_no_half_row(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    config = load_table_config(write(tmp_path, {"bread.yaml": BREAD, "bakes.csv": PLAIN}) / "bread.yaml")
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(ValueError, match="No space left"):
        TableFile(config).append([[210.0, 1.0, 12.0]])
    assert config.table.read_text() == PLAIN


def test_it_says_what_it_leaves_out_and_refuses_a_slip(tmp_path):
    rows = "300,yeast,,50\n160,sourdough,9,50\n180,,,\n190,yeast,,burnt\n212.5,yeast,,120\n170,yeast,,77\n"
    write(tmp_path, {"bread.yaml": BREAD, "bakes.csv": PLAIN + rows})
    said = suggest(tmp_path).stderr
    for remark in (
        "line 4: heat is 300",
        "line 5: it breaks the rule",
        "line 6: leaven is missing",
        "line 7 ('burnt')",
    ):
        assert remark in said
    assert "has 5 results" in said
    assert "counts by their mean" in said
    assert re.search(r"heat +212.5 ", cnrga("report", "bread.yaml", cwd=tmp_path).stdout)
    for slip, cause in (("2OO,yeast,,1", "bakes.csv:4: heat is '2OO'"), ("200,yest,,1", "unknown choice 'yest'")):
        write(tmp_path, {"bakes.csv": PLAIN + slip})
        assert cause in suggest(tmp_path, status=2).stderr
        assert (tmp_path / "bakes.csv").read_text() == PLAIN + slip


def test_the_order_of_the_rows_makes_no_difference(tmp_path):
    rows = [
        f"{heat},sourdough,{heat % 23 + 5},{volume(heat, 'sourdough', heat % 23 + 5)}\n" for heat in range(200, 250, 5)
    ]
    printed = []
    for order in (rows, rows[::-1]):
        write(tmp_path, {"bread.yaml": BREAD, "bakes.csv": "".join(["heat,leaven,starter,volume\n", *order])})
        printed.append(suggest(tmp_path).stdout)
    assert printed[0] == printed[1]


def test_a_workbook_is_never_rewritten(tmp_path):
    write(tmp_path, {"bread.yaml": BREAD.replace(".csv", ".xlsx")})
    assert "cnrga writes no workbook" in suggest(tmp_path, status=2).stderr
    book = openpyxl.Workbook()
    for row in (["volume", "heat", "leaven", "starter"], [98.25, 200, "sourdough", 7.5]):
        book.active.append(row)
    book.save(tmp_path / "bakes.xlsx")
    before = (tmp_path / "bakes.xlsx").read_bytes()
    printed = suggest(tmp_path, 2).stdout.splitlines()
    header, *rows = (tmp_path / "bakes-suggested-1.csv").read_text("utf-8-sig").splitlines()
    assert header == "volume,heat,leaven,starter"
    assert [row.replace(",", " ").split() for row in rows] == [line.split() for line in printed[1:]]
    assert (tmp_path / "bakes.xlsx").read_bytes() == before


GLAZE = """\
problems:
  - name: glaze
    table: glaze.csv
    variables: {clay: [0, 1], ash: [0, 1], flint: [0, 1], kiln: {choices: ["=gas", wood]}}
    rules: [clay + ash + flint == 1]
    constraints: {cracks: {max: 0.5}}
    units: {cracks: 1/cm}
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "headline"),
    [("noisy: true", "estimated mean"), ("objectives: {value: min, cracks: min}", "The Pareto front has")],
)
def test_it_works_with_constraints_mixtures_noise_and_several_objectives(tmp_path, keys, headline):
    write(tmp_path, {"bread.yaml": f"{GLAZE}    {keys}\n".replace("{value:", "{cost:")})
    path = tmp_path / "glaze.csv"
    for _ in range(2):
        suggest(tmp_path, 12)
        header, *rows = csv.reader(path.read_text().splitlines())
        assert header[-1] == "cracks (1/cm)"
        for row in rows:
            assert sum(map(float, row[:3])) == pytest.approx(1, abs=1e-9)
            assert row[3] in ("'=gas", "wood")
            row[4:] = f"{1 - float(row[0]):.3f}", f"{float(row[0]) ** 2:.3f}"
        path.write_text("".join(",".join(row) + "\n" for row in [header, *rows]))
    assert len(rows) == 24
    assert "predicted cracks (1/cm)" in suggest(tmp_path, 1).stdout
    assert headline in " ".join(cnrga("report", "bread.yaml", "--out", "r", cwd=tmp_path).stdout.split())


def test_a_small_space_is_used_up_and_the_other_commands_point_here(tmp_path):
    write(
        tmp_path, {"bread.yaml": BREAD.replace("low: 5, high: 30", "choices: [5, 10]").replace("step: 5", "step: 50")}
    )
    assert "has no result yet" in cnrga("report", "bread.yaml", cwd=tmp_path, status=2).stderr
    assert "There are 7 new experiments: no other design is left." in suggest(tmp_path, 20).stderr
    assert len({*(tmp_path / "bakes.csv").read_text().splitlines()}) == 8
    assert "There are 0 new" in suggest(tmp_path).stderr
    assert "Use: cnrga suggest bread.yaml" in cnrga("run", "bread.yaml", cwd=tmp_path, status=2).stderr
