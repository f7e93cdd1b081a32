"""CEC 2014, CEC 2022, the pseudo-Boolean suite, a user's own suite, and vectors on a grid.

`data/cec2014.npz` holds what pygmo 2.20.0 gives at three points, and at each optimum plus a hundredth of those points.
"""

import itertools
import sys
from pathlib import Path

import ioh
import numpy as np
import pytest

from cnrga_cli.config.load import load_config
from cnrga_cli.suites.benchmark import suite_problem
from cnrga_cli.suites.registry import SUITES

from support import cnrga, journal_rows, read_csv, results_in, write


def organisers_data(year, name):
    folder = Path(pytest.importorskip("minionpy").__file__).parent / f"cec_input_data/input_data_{year}"
    return np.loadtxt(folder / name, ndmin=2)


@pytest.mark.parametrize("dimension", SUITES["cec2014"].dimensions)
def test_cec2014_has_pygmos_values(dimension):
    stored = np.load(Path(__file__).with_name("data") / "cec2014.npz")
    points = stored[f"points{dimension}"]
    for number, expected in enumerate(stored[f"values{dimension}"], 1):
        optimum = organisers_data(2014, f"shift_data_{number}.txt")[0, :dimension]
        function = suite_problem("cec2014", number, dimension)
        assert function(np.vstack([points, optimum + points / 100])) == pytest.approx(expected, rel=1e-9)
        assert function(optimum) == pytest.approx(function.optimum_value, abs=1e-8)


def first_composition(x, rotates_second):
    """CEC 2022's f9."""
    size = len(x)
    shifted = x - organisers_data(2022, "shift_data_9.txt")[:5, :size]
    z = np.einsum("kij,kj->ki", organisers_data(2022, f"M_9_D{size}.txt").reshape(-1, size, size)[:5], shifted)
    valley = 0.02048 * z[0] + 1
    weights = 1e6 ** np.linspace(0, 1, size)
    values = [
        np.sum(100 * (valley[:-1] ** 2 - valley[1:]) ** 2 + (valley[:-1] - 1) ** 2),
        1e-6 * weights @ (z[1] if rotates_second else shifted[1]) ** 2 + 200,
        1e-26 * (z[2, 0] ** 2 + 1e6 * z[2, 1:] @ z[2, 1:]) + 300,
        1e-6 * (1e6 * z[3, 0] ** 2 + z[3, 1:] @ z[3, 1:]) + 100,
        1e-6 * weights @ shifted[4] ** 2 + 400,
    ]
    squares = (shifted**2).sum(axis=1)
    nearness = np.exp(-squares / (2 * size * np.arange(10, 60, 10) ** 2)) / np.sqrt(squares)
    return nearness @ values / nearness.sum() + 2300


@pytest.mark.parametrize("dimension", SUITES["cec2022"].dimensions)
@pytest.mark.parametrize("number", SUITES["cec2022"].functions)
def test_cec2022_has_iohs_values_but_for_the_three_differences_that_the_manual_names(number, dimension):
    optimum = organisers_data(2022, f"shift_data_{number}.txt")[0, :dimension]
    far = np.random.default_rng(number).uniform(-100, 100, (4, dimension))
    points = np.vstack([far, optimum + far / 100])
    ours = suite_problem("cec2022", number, dimension)
    theirs = ioh.get_problem(1000 + number, 1, dimension, ioh.ProblemClass.CEC2022)(points.tolist())
    assert ours(optimum) == pytest.approx(ours.optimum_value, abs=1e-8)
    if number == 9:
        assert ours(points) == pytest.approx([first_composition(x, True) for x in points], rel=1e-9)
        assert theirs == pytest.approx([first_composition(x, False) for x in points], rel=1e-9)
    else:
        scale = {3: 0.005, 5: 0.0512}.get(number, 1)
        assert ours(optimum + scale * (points - optimum)) == pytest.approx(theirs, rel=1e-9)


@pytest.mark.parametrize(
    ("suite", "module", "extra"),
    [("cec2014", "minionpy", "cec"), ("cec2022", "minionpy", "cec"), ("pbo", "ioh", "bbob")],
)
def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch, suite, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    write(tmp_path, {"c.yaml": f"suite: {suite}\nmax_fes: 10\nalgorithms: [rga]"})
    with pytest.raises(ValueError, match=rf'pip install {module} .*pip install "\.\[{extra}\]"'):
        load_config(tmp_path / "c.yaml")


@pytest.mark.parametrize(("dimension", "instance"), [(4, 1), (9, 1), (9, 2), (9, 51)])
def test_each_optimum_of_pbo_is_the_best_of_all_strings(dimension, instance):
    strings = np.array([*itertools.product((0.0, 1.0), repeat=dimension)])
    functions = [suite_problem("pbo", number, dimension, instance) for number in SUITES["pbo"].functions]
    known = [function for function in functions if function.optimum_value is not None]
    assert len(known) == 20
    assert [function(strings).max() for function in known] == pytest.approx([each.optimum_value for each in known])


def run_and_read_back(folder, config):
    """Returns the rankings from the results, and from their final values alone."""
    cnrga("run", "c.yaml", "--jobs", 1, cwd=write(folder, {"c.yaml": config}))
    cnrga("report", "results", "--out", "report", cwd=folder)
    cnrga("report", "report/final-values.csv", "--out", "again", "--format", "csv", cwd=folder)
    wanted = ("Mean ranks", "By class")
    return [
        {
            (cell["table"], cell["row"], cell["group"]): cell["value"]
            for cell in read_csv(folder / name / "tables.csv")
            if cell["table"].startswith(wanted) and "rank" in cell["column"]
        }
        for name in ("report", "again")
    ]


@pytest.mark.slow
def test_pbo_is_maximised_over_bits(tmp_path):
    config = "suite: pbo\nfunctions: [1, 18]\ninstances: 2\ndimension: 16\nmax_fes: 1000\nseeds: 2\n"
    ranks, again = run_and_read_back(tmp_path, config + "algorithms: [{name: lru, population: 20}, random]")
    assert ranks == again != {}
    runs = results_in(tmp_path / "results/c")
    assert len(runs) == 16
    for *_, last in runs.values():
        number, instance = map(int, last["function"][1:].split("-i"))
        problem = ioh.get_problem(number, instance, 16, ioh.ProblemClass.PBO)
        assert problem([*map(int, last["best_x"].split())]) == float(last["best_fitness"])
        assert last["error"] == ("" if number == 18 else repr(problem.optimum.y - float(last["best_fitness"])))
    assert float(runs["runs/cnrga-lru/f1-i1_D16_seed1.csv"][-1]["best_fitness"]) == 16


@pytest.mark.slow
def test_cec2014_is_not_read_back_as_cec2017_which_has_its_optima(tmp_path):
    pytest.importorskip("minionpy")
    config = "suite: CEC 2014\nfunctions: [1, 12]\ndimension: 10\nmax_fes: 500\nseeds: 2\nalgorithms: [rga, random]"
    ranks, again = run_and_read_back(tmp_path, config)
    assert ranks == again
    assert any("multimodal" in column for _, _, column in ranks)


SUITE = """\
import numpy as np
class Shifted:
    def __init__(self, centre, dimension):
        self.centre = centre
        self.bounds = [(centre - 2, centre + 1)] * dimension
        if centre != 3:
            self.optimum_value = 10 * centre
    def __call__(self, x):
        return sum((gene - self.centre) ** 2 for gene in x) + 10 * self.centre
def make(function, dimension):
    return Shifted({"near": 1, "far": 7}.get(function, function), dimension)
def short(function, dimension):
    return Shifted(1, dimension - 1)
def bare(function, dimension):
    return np.sum
"""
OWN = """\
suite: mine.py:make
functions: 2-3
dimension: [2, 3]
max_fes: 60
algorithms: [random, {name: rga, population: 10}]
"""


@pytest.mark.slow
def test_a_users_own_suite(tmp_path):
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"mine.py": SUITE, "c.yaml": OWN}))
    runs = results_in(tmp_path / "results/c")
    assert len(runs) == 8
    for *_, last in runs.values():
        centre, x = int(last["function"][1:]), np.array(last["best_x"].split(), float)
        assert len(x) == int(last["dimension"])
        assert float(last["best_fitness"]) == pytest.approx(((x - centre) ** 2).sum() + 10 * centre)
        assert last["error"] == ("" if centre == 3 else repr(float(last["best_fitness"]) - 20))
    report = cnrga("report", "results", "--all", cwd=tmp_path).stdout
    assert "suite: mine.py:make" in report
    assert "best mean rank" in report

    write(tmp_path, {"mine.py": SUITE + "# edited"})
    assert "has changed" in cnrga("run", "c.yaml", cwd=tmp_path, status=2).stderr
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": OWN + "fingerprint: edited"}))
    named = load_config(write(tmp_path, {"n.yaml": OWN.replace("2-3", "[near, far]")}) / "n.yaml").experiment.problems
    assert named["far", 3].optimum_value == 70


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("functions: 2-3", "", "`functions` listed"),
        ("dimension: [2, 3]", "", "needs `dimension`"),
        ("2-3", "[near, nowhere]", "make('nowhere', 2): TypeError"),
        (":make", ":short", "have 1 pairs"),
        (":make", ":bare", "callable with `bounds`"),
        ("mine.py:make", "pbo", "not defined for 2"),
    ],
)
def test_a_mistake_in_a_suite_is_named(tmp_path, old, new, message):
    write(tmp_path, {"mine.py": SUITE, "c.yaml": OWN.replace(old, new)})
    assert message in " ".join(cnrga("run", "c.yaml", cwd=tmp_path, status=2).stderr.split())


def test_lattices_need_a_square(tmp_path):
    write(tmp_path, {"c.yaml": "suite: pbo\ndimension: 30\nmax_fes: 10\nalgorithms: [rga]"})
    with pytest.raises(ValueError, match="f20, f21 and f23 of PBO: the dimension must be a square"):
        load_config(tmp_path / "c.yaml")


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["{name: cnrga, population: 4}", "cnrbo"])
def test_a_vector_on_a_grid_is_an_array(tmp_path, algorithm):
    problem = "{name: p, objective: 'm.py:f', bounds: {low: 0, high: 1, step: 0.5}, dimension: 2}"
    files = {
        "m.py": "def f(x): return float(x @ [1, -3])",
        "c.yaml": f"problems: [{problem}]\nmax_fes: 20\nalgorithms: [{algorithm}]",
    }
    cnrga("run", "c.yaml", cwd=write(tmp_path, files))
    [journal] = tmp_path.glob("results/c/journals/*/*.csv")
    designs = [(float(row["x0"]), float(row["x1"])) for row in journal_rows(journal)]
    assert sorted(designs) == [*itertools.product((0, 0.5, 1), repeat=2)]
    report = cnrga("report", "results", "--all", cwd=tmp_path).stdout
    assert "value of -3" in report
    assert "step: 0.5" in report
