"""cNrBO, NSGA-II and users' classes on several objectives, through the Python interface."""

import math
import pickle

import numpy as np
import pytest

from cnrga_cli import CNrBO, minimize
from cnrga_cli.compiled.stream import new_stream
from cnrga_cli.core.algorithms import nsga2
from cnrga_cli.problem import pareto

from support import ALGORITHMS, recording, undominated

TWO = {"a": "min", "b": "min"}


def convex(x):
    """Its front is b = 1 - √a, with a hypervolume of 2/3 up to (1, 1)."""
    g = 1 + 3 * np.sum((x[1:] - 0.4) ** 2)
    return x[0], g * (1 - math.sqrt(x[0] / g))


def concave(x):
    """Its front is b = 1 - a², with a hypervolume of 1/3 up to (1, 1)."""
    g = 1 + 3 * np.sum(x[1:])
    return x[0], g * (1 - (x[0] / g) ** 2)


@pytest.mark.slow
@pytest.mark.parametrize(("fun", "whole"), [(convex, 2 / 3), (concave, 1 / 3)])
@pytest.mark.parametrize(("algorithm", "budget"), [("cnrbo", 50), ("nsga2", 6000)])
def test_it_finds_the_whole_front(algorithm, budget, fun, whole):
    result = minimize(fun, [(0, 1)] * 4, objectives=TWO, algorithm=algorithm, max_fes=budget, seed=1)
    assert result.success
    assert pareto.hypervolume(result.fun, 1) > 0.9 * whole
    assert result.fun[0, 0] < 0.03
    assert result.fun[-1, 1] < 0.05
    assert (np.diff(result.fun[:, 0]) >= 0).all()
    assert result.fun == pytest.approx(np.array([*map(fun, result.x)]))


@pytest.mark.slow
def test_cnrbo_does_not_depend_on_units():
    """Powers of two change no digit."""

    def designs(factors):
        seen, fun = recording(lambda x: np.multiply(convex(x), factors))
        minimize(fun, [(0, 1)] * 3, objectives=TWO, algorithm="cnrbo", max_fes=20, seed=1)
        return np.array(seen)

    assert designs([2.0**30, 2.0**-40]) == pytest.approx(designs([1, 1]), abs=1e-9)


BEAM = {
    "height": (20, 80),
    "wall": {"low": 1, "high": 6, "step": 0.5},
    "metal": {"choices": ["steel", "alu", "lead"]},
}


def beam(x):
    if x["height"] > 75:
        raise RuntimeError("it buckles")
    density, modulus = {"steel": (7.8, 210), "alu": (2.7, 60), "lead": (11, 16)}[x["metal"]]
    inertia = x["wall"] * x["height"] ** 3
    return {"mass": density * x["wall"] * x["height"], "stiffness": modulus * inertia, "stress": 1e6 / inertia}


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "budget"), [("cnrbo", 35), ("nsga2", 1500)])
def test_constraints_rules_grids_choices_and_failures(algorithm, budget):
    seen, fun = recording(beam)
    problem = {"objectives": {"mass": "min", "stiffness": "max"}, "constraints": {"stress": {"max": 20}}}
    rules = ["height >= 12 * wall"]
    result = minimize(fun, BEAM, **problem, rules=rules, on_error="worst", algorithm=algorithm, max_fes=budget, seed=1)
    assert all(x["height"] >= 12 * x["wall"] for x in seen)
    assert len({tuple(x.values()) for x in seen}) == budget
    results = {row: beam(x) for row, x in enumerate(seen) if x["height"] <= 75}
    costs = {row: (r["mass"], -r["stiffness"]) for row, r in results.items() if r["stress"] <= 20}
    assert sorted(map(seen.index, result.x)) == undominated(costs)
    assert {x["metal"] for x in result.x} >= {"steel", "alu"}
    assert result.constraints["stress"].tolist() == [beam(x)["stress"] for x in result.x]


@pytest.mark.slow
def test_cnrbo_keeps_to_an_equality_and_uses_up_a_small_grid():
    shares = dict.fromkeys("xyz", (0, 1))
    seen, fun = recording(lambda s: (s["x"] + s["z"], s["y"] + s["z"]))
    result = minimize(fun, shares, objectives=TWO, rules=["x + y + z == 1"], algorithm="cnrbo", max_fes=20, seed=1)
    assert [sum(s.values()) for s in seen] == pytest.approx([1] * 20)
    assert np.median([s["z"] for s in result.x]) < 1e-3
    grid = {name: {"low": 0, "high": 3, "step": 1} for name in "xy"}
    result = minimize(lambda s: (s["x"], s["y"] - s["x"]), grid, objectives=TWO, algorithm="cnrbo", max_fes=30, seed=1)
    assert result.nfev == 16
    assert result.x == [{"x": x, "y": 0} for x in range(4)]


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "budgets"), [("cnrbo", [9, 10, 13, 16]), ("nsga2", [150, 420])])
def test_a_resumed_run_is_an_unbroken_one(algorithm, budgets, tmp_path):
    options = {"objectives": TWO, "algorithm": algorithm, "seed": 1}
    unbroken = minimize(convex, [(0, 1)] * 3, max_fes=budgets[-1], **options)
    seen, fun = recording(convex)
    for budget in budgets:
        resumed = minimize(fun, [(0, 1)] * 3, max_fes=budget, journal=tmp_path / "run.csv", **options)
    assert len(seen) == budgets[-1]
    assert resumed.x.tolist() == unbroken.x.tolist()


@pytest.mark.parametrize("algorithm", ["cnrbo", "nsga2"])
def test_known_designs_are_on_the_front_and_cost_nothing(algorithm, tmp_path):
    (tmp_path / "x0.csv").write_text("x0,x1,a,b\n0.5,0.5,-1,0\n0.25,0.5,0,-1\n0.75,0.5,5,5\n")
    seen, fun = recording(convex)
    result = minimize(fun, [(0, 1)] * 2, objectives=TWO, x0=tmp_path / "x0.csv", algorithm=algorithm, max_fes=6, seed=1)
    assert result.fun.tolist() == [[-1, 0], [0, -1]]
    assert len(seen) == 6
    assert not any(x[1] == 0.5 and x[0] in (0.25, 0.5, 0.75) for x in seen)


def test_ask_and_tell_spreads_a_batch_along_the_front():
    lab = CNrBO([(0, 1)] * 2, objectives=TWO, seed=1)
    assert lab.fun.shape == (0, 2)
    for _ in range(12):
        designs = lab.ask()
        lab.tell(designs, [*map(convex, designs)])
    lab = pickle.loads(pickle.dumps(lab))
    batch = lab.ask(5)
    assert np.diff(np.sort(batch[:, 0])).min() > 0.01
    before = lab.fun
    lab.tell([[0.5, 0.9]], [{"a": -1, "b": -1}])
    assert lab.x.tolist() == [[0.5, 0.9]]
    lab.forget([[0.5, 0.9]])
    assert lab.fun.tolist() == before.tolist()


@pytest.mark.slow
def test_with_nothing_to_gain_it_looks_elsewhere():
    """One corner is the best in both objectives."""
    seen, fun = recording(lambda x: (x[0] + x[1], x[0] + 2 * x[1]))
    result = minimize(fun, [(0, 1)] * 2, objectives=TWO, algorithm="cnrbo", max_fes=25, seed=1)
    assert result.fun.tolist() == [[0, 0]]
    assert sum(x.max() < 0.02 for x in seen) <= 3


def test_cnrbos_memory_keeps_the_front():
    lab = CNrBO([(0, 1)], objectives=TWO, memory_threshold=8, seed=1)
    lab.tell([[0.1], [0.2]], [[0, 1], [1, 0]])
    lab.tell(np.linspace(0.3, 1, 20)[:, None], np.full((20, 2), 2))
    assert lab.x.tolist() == [[0.1], [0.2]]


def test_nothing_feasible_gives_an_empty_front():
    result = minimize(lambda x: (*x, 1), [(0, 1)] * 2, objectives=TWO, constraints=["g"], algorithm="cnrbo", max_fes=9)
    assert not result.success
    assert result.x.shape == result.fun.shape == (0, 2)
    assert result.maxcv == 1


def test_nsga2_repeats_designs_only_without_its_archive():
    def distinct(**options):
        seen, fun = recording(lambda s: (s["x"] + s["y"], s["y"] - s["x"]))
        grid = {name: {"low": 0, "high": 40, "step": 1} for name in "xy"}
        minimize(fun, grid, objectives=TWO, algorithm="nsga2", max_fes=1000, seed=1, **options)
        return len({tuple(s.values()) for s in seen})

    assert distinct() == distinct(non_revisiting="random") == 1000
    assert distinct(non_revisiting=None) < 600


def test_nsga2s_operators_have_their_published_distributions():
    """Far from the bounds, P(β < b) = b^(η+1) / 2 in a crossover, and P(|δ| > d) = (1 - d)^(η+1) in a mutation."""
    stream = new_stream(np.random.default_rng(0))
    box = np.zeros(1), np.ones(1), np.zeros(1, bool)
    children = np.empty((40_000, 1))
    nsga2.crossover(stream, *box, np.array([[0.49], [0.51]]), np.arange(40_000) % 2, 1.0, 20.0, children)
    spreads = abs(children[::2] - children[1::2]) / 0.02
    assert (spreads < 0.95).mean() == pytest.approx(0.5 * 0.95**21 / 2, rel=0.08)
    assert (spreads > 1 / 0.95).mean() == pytest.approx(0.5 * 0.95**21 / 2, rel=0.08)
    children[:] = 0.5
    nsga2.mutate(stream, *box, 1.0, 20.0, children)
    assert (children > 0.55).mean() == pytest.approx(0.95**21 / 2, rel=0.05)
    assert (children < 0.45).mean() == pytest.approx(0.95**21 / 2, rel=0.05)


@pytest.mark.parametrize("wants_constraints", [False, True])
def test_a_users_class_gets_a_column_for_each_objective(wants_constraints):
    told = []

    class Mine:
        def __init__(self, bounds, rng):
            pass

        def ask(self):
            return [[0.25], [0.75]]

        def tell(self, points, *feedback):
            told.extend(feedback)

    Mine.wants_constraints = wants_constraints
    problem = {"objectives": {"a": "min", "b": "max"}, "constraints": ["g"]}
    minimize(lambda x: (x[0], 2 * x[0], x[0] - 0.5), [(0, 1)], **problem, algorithm=Mine, max_fes=2)
    assert told[0][0].tolist() == [0.25, -0.5]
    if wants_constraints:
        assert told[0][1].tolist() == [0.75, -1.5]
        assert told[1].tolist() == [[-0.25], [0.25]]
    else:
        assert (told[0][1] > 1e100).all()


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, lambda fun, bounds, max_fes, rng: None])
def test_the_others_refuse_before_the_run(algorithm):
    with pytest.raises(ValueError, match="For several, use cnrbo, nsga2"):
        minimize(pytest.fail, [(0, 1)], objectives=TWO, algorithm=algorithm)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"target": 0}, "target: this is for one objective"),
        ({"objectives": dict.fromkeys("abcde", "min")}, "at most 4"),
    ],
)
def test_what_a_front_cannot_have(options, cause):
    with pytest.raises(ValueError, match=cause):
        minimize(pytest.fail, [(0, 1)], **{"objectives": TWO} | options, algorithm="auto")


@pytest.mark.parametrize(("budget", "title"), [(2000, "cNrBO"), (2001, "NSGA-II")])
def test_auto(budget, title, caplog):
    minimize(convex, [(0, 1)] * 2, objectives=TWO, algorithm="auto", max_fes=budget, callback=lambda _: True)
    assert f"auto picks {title}" in caplog.text
