import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cnrga_cli.config.load import load_config
from cnrga_cli.config.shipped import STARTERS, shipped_configs
from cnrga_cli.errors import InputError

from support import program

CLEAN = """\
name: café
suite: cec2013
functions: 1-28
dimension: 30
max_fes: [10000, 20000]
memory_threshold: 10000
seeds: 3
algorithms:
  - cnrga
  - name: cnrga-lru
    population: 50
"""
OWN = "max_fes: 10\nalgorithms: [rga]\nproblems:\n  - name: p\n    objective: model.py:cost\n    bounds: [[0, 1]]\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("configs")
    (folder / "model.py").write_text("def cost(x):\n    return 0\n")
    (folder / "broken.py").write_text("\nimport no_such_module\n")

    def load(content):
        (folder / "c.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_config(folder / "c.yaml").experiment

    return load


def changed(old, new, text=CLEAN):
    assert old in text
    return text.replace(old, new)


def test_the_clean_config(load):
    experiment = load(CLEAN)
    assert (experiment.name, experiment.budgets) == ("café", (10_000, 20_000))
    assert list(experiment.problems) == [(f"f{number}", 30) for number in range(1, 29)]
    assert set(experiment.seeds.values()) == {(1, 2, 3)}
    assert [(a.title, a.settings["population"]) for a in experiment.algorithms.values()] == [
        ("cNrGA", 100),
        ("cNrGA/CM/LRU", 50),
    ]


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        *(
            changed(*change)
            for change in [("\n", "\r\n"), ("\n", "\r"), ("  ", "\t"), (": ", ":\t"), (": ", ":\u00a0")]
        ),
        *(
            changed("1-28", text)
            for text in ["1–28", "1:28", "1:1:28", "[1:28]", "F1-F28", "ALL", "[1-27, F28]", "1-3, 4..28"]
        ),
        *(
            changed("d: 10000", f"d: {text}")
            for text in ["1e4", "1E+04", "10_000", "10,000", "10 000", "1.0e4", "'1e4'", "010000"]
        ),
        *(
            changed("[10000, 20000]", text)
            for text in [
                "[10,000, 20,000]",
                "[2e4,1e4]",
                "{from: 10,000, to: 20,000, step: 10,000}",
                "1e4:1e4:2e4",
                "10,000, 20,000",
            ]
        ),
        *(changed("seeds: 3", f"seeds: {text}") for text in ["[1,2,3]", "1-3", "3.0"]),
        changed("max_fes", "MaxFEs"),
        changed("memory_threshold", "MT"),
        changed("cnrga-lru", "cNrGA/CM/LRU"),
        changed("cnrga-lru", "lru"),
        changed("population", "Population"),
        changed("cec2013", "CEC 2013"),
        changed("population: 50", "<<: {population: 50}"),
        f"---\n{CLEAN}...\n",
    ],
)
def test_files_as_people_save_them(load, content):
    assert load(content) == load(CLEAN)


@given(st.integers(1, 999), st.integers(0, 3), st.sampled_from(["{}", "{:,}", "{:_}", "{:E}", "[{:,}]", "[{:_}]"]))
def test_every_spelling_of_a_budget(load, digits, thousands, spelling):
    number = digits * 1000**thousands
    assert load(f"suite: cec2013\nalgorithms: rga\nmax_fes: {spelling.format(number)}").budgets == (number,)


@pytest.mark.slow
@given(st.integers(0, len(CLEAN)), st.integers(0, 6), st.text(" \n\t:,-[]{}&*!#'\"<0159ef.é\0", max_size=5))
def test_no_slip_of_the_hand_gives_anything_but_a_result_or_a_located_message(load, place, removed, typed):
    try:
        assert load(CLEAN[:place] + typed + CLEAN[place + removed :]).seeds
    except InputError as error:
        assert str(error).partition("c.yaml:")[2][0].isdigit() or ("\0" in typed and "NUL character" in str(error))


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(15))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (changed("30", "25"), "4: dimension: CEC 2013 is not defined for 25. Use 2, 5"),
        (changed("1-28", "1-29"), "3: functions: CEC 2013 has no function 29"),
        (changed("1-28", "28-1"), "3: functions: .*backwards"),
        ("", "1: the config is empty"),
        ("# nothing\n---\n", "1: the config is empty"),
        ("- a list", "1: expected keys with values"),
        (CLEAN + "seeds: 4", "12: seeds: duplicate key: line 7"),
        (CLEAN + "MT: 400", "12: MT: duplicate key: line 6"),
        (CLEAN + "  - LRU", "12: algorithms: duplicate label 'cnrga-lru'"),
        (CLEAN + "---\nname: b", "13: a second document"),
        (changed("seeds: 3", "seeds: [1, 2, 1]"), "7: seeds: 1 is listed twice"),
        (changed("seeds: 3", "seeds: yes"), "7: seeds: expected a whole number, got 'yes'"),
        (changed("seeds: 3", "seeds:"), "7: seeds: .*got nothing"),
        (changed("seeds: 3", "seeds: 0"), "7: seeds: expected a whole number from 1"),
        (changed("seeds", "seed"), "7: unknown key 'seed'; did you mean 'seeds'"),
        (changed("- cnrga\n", "- cnrgs\n"), "9: algorithms: unknown algorithm 'cnrgs'; did you mean 'cnrga'"),
        (changed("population", "populaton"), "11: .*did you mean 'population'"),
        (changed("population: 50", "population: 1.5"), "11: population: expected a whole number"),
        (changed("population: 50", "crossover_rate: 0,5"), "11: crossover_rate: .*as in 0.5"),
        (changed("population: 50", "non_revisiting: full"), "11: non_revisiting: .*its own archive"),
        (
            changed("- cnrga\n", "- {name: cmaes, non_revisiting: lru}\n"),
            "9: non_revisiting: .*cannot accept changed points",
        ),
        (changed("- cnrga\n", "- {name: rga, MT: 50}\n"), "9: memory_threshold: it has no effect"),
        (changed("[10000, 20000]", "[12,500]"), "5: max_fes: 12,500 is ambiguous"),
        (changed("[10000, 20000]", "[50,000,100,000]"), "5: max_fes: .*ambiguous"),
        (changed("[10000, 20000]", "10.000"), "5: max_fes: 10.000 is ambiguous"),
        (changed("[10000, 20000]", "{from: 1e4, to: 1e5, step: 4e4}"), "5: max_fes: .*do not land on"),
        (changed("[10000, 20000]", "[10000"), "6: not valid YAML"),
        (changed("café", "!!python/object/apply:os.getcwd []"), "1: YAML tags are not supported"),
        (changed("café", '"a\\e[31m"'), "1: name: .*printable"),
        (changed("max_fes: [10000, 20000]\n", ""), "1: the key 'max_fes' is missing"),
        # Limits.
        pytest.param(CLEAN + "#" * 1_000_000, " the config is over the limit of 1,000,000 bytes", id="large"),
        pytest.param("a: " + "[" * 500, "1: the config is nested over the limit", id="deep"),
        pytest.param(BOMB, "5: the config is over the limit of 100,000 values", id="aliases"),
        ("a: &a [*a]", "1: the alias"),
        (changed("seeds: 3", "seeds: 1e6"), "7: seeds: 56,000,000 runs are over the limit"),
        (changed("seeds: 3", "seeds: 1-1e14"), "7: seeds: that is over the limit"),
        (changed("[10000, 20000]", "1e9999"), "5: max_fes: expected a whole number from 1 to"),
        (changed("[10000, 20000]", "1e11"), "9: algorithms: an archive .* would not fit in memory.*cnrga-lru"),
        # Users' problems.
        (changed(":cost", ":cots", OWN), "5: objective: .*did you mean 'cost'"),
        (changed("model", "absent", OWN), "5: objective: cannot read .*absent.py"),
        (changed("model", "broken", OWN), r"5: objective: cannot load broken.py: .*no_such_module.*\(broken.py:2\)"),
        (changed("[[0, 1]]", "[[0, 1], [2, 1]]", OWN), r"6: bounds\[1\]: low 2.0 is above high 1.0"),
        (changed("[[0, 1]]", "[[0, .inf]]", OWN), r"6: bounds\[0\]: expected a number"),
        (changed("[[0, 1]]", "[[0,5, 1]]", OWN), r"6: bounds\[0\]: expected \[low, high\], with decimal points"),
        (changed("[[0, 1]]", "{low: 0, high: 1}", OWN), "6: bounds: .*needs `dimension`"),
        (changed("objective: model.py:cost", "command: ./go --fast", OWN), "5: command: expected a list"),
        (changed("objective: model.py:cost", "command: [./model.py]", OWN), "5: command: .*chmod"),
        (OWN + "    timeout: 0", "7: timeout: expected seconds"),
        (OWN + "    x0: [2]", "7: x0: x0 is 2.0, outside"),
        (OWN + "    x0: [0, 0]", "7: x0: expected 1 numbers"),
        (changed("[rga]", "[model.py:cost]", OWN), "2: algorithms: cost is no optimizer"),
    ],
)
def test_a_wrong_config_is_refused_with_file_line_key_and_cause(load, content, message):
    with pytest.raises(InputError, match=f"c.yaml:{message}"):
        load(content)


def test_bounds_without_spaces_are_pairs(load):
    experiment = load(changed("[[0, 1]]", "[[-100,100], [0,500], [-1,000, 2,000]]", OWN))
    assert experiment.problems["p", 3].settings["bounds"] == [[-100, 100], [0, 500], [-1000, 2000]]


@pytest.mark.slow
def test_the_shipped_configs():
    program("ngspice")
    program("ccx")
    counts = {name: len(list(load_config(path).experiment.runs())) for name, path in shipped_configs().items()}
    assert (counts["cec2013"], counts["competition"], counts["timing"]) == (4200, 28 * 3 * 51 * 2, 480)
    official = load_config(shipped_configs()["competition"]).experiment
    assert {(run.problem.dimension, run.max_fes) for run in official.runs()} == {(d, 10_000 * d) for d in (10, 30, 50)}
    starter = load_config(STARTERS / "simulator.yaml")
    assert [(run.algorithm.label, starter.has_journal(run)) for run in starter.experiment.runs()] == [("cnrbo", True)]
