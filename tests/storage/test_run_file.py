import csv
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cnrga_cli.escapes import file_name
from cnrga_cli.phrases import as_ranges, from_ranges
from cnrga_cli.storage.manifest import read_manifest
from cnrga_cli.storage.results_folder import ResultsFolder
from cnrga_cli.storage.run_file import DamagedRunError, parse_run


@pytest.fixture(scope="module")
def stored(small_results):
    run = next(read_manifest(small_results).experiment.runs())
    return run, ResultsFolder(small_results).run_path(run).read_text()


def rewritten(text, change=lambda rows: rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(change(list(csv.reader(text.splitlines()))))
    return out.getvalue()


def german(text):
    return re.sub(r"(^|;)(-?\d+)\.(\d+)(?=;)", r"\1\2,\3", rewritten(text, delimiter=";"))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: f"{text}Total,,85,17\n".encode(),
        lambda text: rewritten(text, delimiter="\t").encode("utf-16"),
        lambda text: rewritten(text, quoting=csv.QUOTE_ALL).encode(),
        lambda text: rewritten(text, lambda rows: [rows[0], *rows[:0:-1]]).encode(),
        lambda text: rewritten(text, lambda rows: [["", *row[::-1], "my note"] for row in rows]).encode(),
        lambda text: text.replace(",\n", "\n").replace("\n", "\n\n,,,\n").encode(),
        lambda text: f"sep=;\r\nMy runs, März;;\r\n;;\r\n{german(text)};;;\r\n".encode("cp1252"),
        lambda text: german(text).replace(";1000;", ";1.000;").encode(),
        lambda text: text.replace(",1000,", ',"1,000",').encode(),
    ],
)
def test_a_file_saved_again_by_a_spreadsheet_reads_the_same(stored, save):
    run, text = stored
    clean, again = parse_run(text.encode(), run), parse_run(save(text), run)
    assert np.array_equal(again.measures, clean.measures)
    assert again.best_x == clean.best_x


@pytest.mark.slow
def test_a_file_cut_at_any_byte_is_found(stored):
    run, text = stored
    for length in range(len(text) - 1):
        with pytest.raises(DamagedRunError):
            parse_run(text[:length].encode(), run)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: re.sub(r".*,1000,250,.*\n", "", text), "row for 250 evaluations is missing"),
        (lambda text: text.replace("f1,5,1,", "f1,5,2,"), "seed is not 1"),
        (lambda text: text.replace("cnrga,", "rga,"), "holds algorithm 'rga'"),
        (lambda text: text.replace(",1000,250,", ",1000,250,x"), "best_fitness is 'x"),
        (lambda text: re.sub(r",1000,250,[^,]*", ",1000,250,1e9", text), "contradict"),
        (lambda text: "\0" * len(text), "not CSV"),
    ],
)
def test_damage_is_named(stored, spoil, cause):
    run, text = stored
    with pytest.raises(DamagedRunError, match=cause):
        parse_run(spoil(text).encode(), run)


@given(st.text(min_size=1) | st.sampled_from(["..", ".", "a/b", "a_b", "CON", "x.csv", "-rf"]), st.text(min_size=1))
def test_any_name_becomes_one_harmless_path_component(name, other):
    assert re.fullmatch(r"[A-Za-z0-9+][\w+.-]{0,70}", file_name(name))
    assert not file_name(name).endswith((".", ".csv"))
    assert (file_name(name) == file_name(other)) == (name == other)


@given(st.sets(st.integers(0, 60), min_size=1))
def test_seeds_survive_the_manifest(seeds):
    assert from_ranges(as_ranges(list(seeds))) == tuple(sorted(seeds))
