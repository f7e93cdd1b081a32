"""cNrBO: through `minimize`, through a config, and asked and told by hand."""

import copy
import itertools
import math
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

from cnrga_cli import CNrBO, minimize
from cnrga_cli.cnrbo import optimizer

from experiment.held_runs import started
from problem.test_variables import MIXED, grids, mixed_cost
from support import COMMAND, cnrga, is_alive, journal_rows, program, read_csv, recording, sphere, wait_for, write

BOX = [(-5, 5)] * 2


def solve(fun, bounds=BOX, max_fes=30, **options):
    return minimize(fun, bounds, algorithm="cnrbo", max_fes=max_fes, **{"seed": 1} | options)


def test_a_can_of_least_surface_in_forty_evaluations():
    def can(x):
        radius, height = x
        return 2 * math.pi * radius * (radius + height), [1 - math.pi * radius**2 * height / 330]

    result = solve(can, [(1, 10), (1, 30)], 40, constraints=["volume"])
    assert (result.maxcv, result.fun) == (0, pytest.approx(3 * (2 * math.pi * 330**2) ** (1 / 3), rel=1e-4))


@pytest.mark.slow
def test_every_kind_of_variable():
    seen, fun = recording(mixed_cost)
    best = solve(fun, MIXED | {"fixed": (2, 2)}, 80).x
    assert (best["teeth"], best["steel"], best["sheet"], best["fixed"]) == (20, 4140, pytest.approx(0.3, abs=0.11), 2)
    assert len({repr(x) for x in seen}) == 80


def test_it_leaves_a_local_optimum():
    def wells(x):
        return min(sphere(x + 3), sphere(x - 3) - 1)

    assert solve(wells, x0=[[-3.1, -3], [-3, -3.1], [-2.9, -2.9], [-3, -2.8], [-2.5, -3]], max_fes=70).fun < -0.99


@pytest.mark.slow
def test_it_finds_whole_numbers_that_meet_a_limit_exactly():
    def beams(x):
        widths, heights, rest = x[:3], x[3:6], x[6]
        return widths @ heights + (rest - 1) ** 2, [*(heights - 4 * widths), *([120, 420, 1010] / widths - heights**2)]

    # Each beam by itself, from all its designs. The best are 2 by 8, 3 by 12 and 4 by 16.
    sizes = [*itertools.product(range(1, 9), range(1, 31))]
    least = sum(min(w * h for w, h in sizes if h <= 4 * w and w * h**2 >= load) for load in (120, 420, 1010))
    bounds, whole = [(1, 8)] * 3 + [(1, 30)] * 3 + [(0, 3)], [True] * 6 + [False]
    result = solve(beams, bounds, 45, integrality=whole, constraints=list("abcdef"), target=least + 0.01)
    assert (result.fun, result.maxcv) == (pytest.approx(least, abs=0.01), 0)


@pytest.mark.slow
def test_it_keeps_away_from_where_the_model_fails():
    seen, fun = recording(lambda x: math.nan if x[0] + x[1] > 2 else sphere(x - 2))
    result = solve(fun, max_fes=60)
    assert (result.fun, np.mean([x.sum() > 2 for x in seen[10:]]) < 0.6) == (pytest.approx(2, abs=0.1), True)


@pytest.mark.slow
def test_a_constraint_guides_it_where_there_is_no_value():
    def cost(x):
        excess = sphere(x - 0.8) - 0.01
        return x.sum() if excess <= 0 else math.nan, [excess]

    assert solve(cost, [(0, 1)] * 4, 50, constraints=["g"]).fun == pytest.approx(3, abs=0.01)


AWKWARD = {
    "constant": lambda x: 7,
    "plateaus": lambda x: np.floor(abs(x)).sum(),
    "kinks": lambda x: abs(x - 1).max(),
    "five digits": lambda x: float(f"{100 + sphere(x):.5g}"),
    "twenty decades": lambda x: 10 ** (4 * np.hypot(*x / 1.5)),
    "extremes": lambda x: math.inf if x[0] > 3 else -1e307 * x[1],
    "no value": lambda x: math.nan,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_outputs_bring_no_crash_warning_or_repeat(name, caplog):
    seen, fun = recording(lambda x: (AWKWARD[name](x), [-1, AWKWARD[name](x) * 0 + x[0] - 4]))
    with warnings.catch_warnings(action="error"):
        result = solve(fun, max_fes=40, constraints=["idle", "g"])
    assert (result.nfev, len(np.unique(seen, axis=0)), caplog.text) == (40, 40, "")
    floor = {"constant": 7, "plateaus": 0, "kinks": 0.1, "five digits": 100.01, "twenty decades": 3, "extremes": -4e307}
    assert name == "no value" or result.fun <= floor[name]


def test_units_do_not_matter():
    def tried(length, size):
        seen, fun = recording(lambda x: (size * sphere(x / length - 2), [(3 - x[0] / length) / size]))
        solve(fun, [(length, 5 * length)] * 2, 14, constraints=["g"])
        return np.array(seen) / length

    assert tried(2.0**-30, 2.0**40) == pytest.approx(tried(1, 1), abs=1e-6)


def test_the_first_designs_favour_no_place():
    firsts = [CNrBO({"n": {"low": 0, "high": 3, "step": 1}, "a": (0, 4)}, seed=seed).ask()[0] for seed in range(400)]
    for name in ("n", "a"):
        assert chisquare(np.bincount([int(x[name]) for x in firsts])).pvalue > 0.001


@pytest.mark.slow
@settings(max_examples=25)
@given(st.lists(grids(), min_size=1, max_size=2), st.randoms(use_true_random=False))
def test_in_any_order_no_design_comes_twice_and_it_runs_out_exactly_when_all_are_spent(variables, random):
    names = [f"v{d}" for d in range(len(variables))]
    lab = CNrBO({name: spec for name, (spec, _) in zip(names, variables, strict=True)}, seed=random.randrange(99))
    left = [dict(zip(names, design, strict=True)) for design in itertools.product(*(each for _, each in variables))]
    under_way, values = [], []
    while left or under_way:
        count = random.randint(1, 3)
        asked = lab.ask(count)
        assert len(asked) == min(count, len(left))
        # Now and then a design that was never asked for is evaluated too.
        for design in [*asked, *[x for x in left if x not in asked][: random.randint(0, 1)]]:
            left.remove(design)
            under_way.append(design) if design in asked else lab.tell([design], [math.nan])
        if under_way and random.random() < 0.2:
            left.append(under_way.pop())
            lab.withdraw(left[-1:])
        random.shuffle(under_way)
        for _ in range(min(len(under_way), random.randint(1, 3))):
            values.append(random.random())
            lab.tell([under_way.pop()], values[-1:])
    assert (lab.ask(), lab.fun) == ([], pytest.approx(min(values, default=math.nan), nan_ok=True))


def test_a_small_space_ends_the_run():
    result = solve(sum, [(0, 3), (0, 2)], integrality=True)
    assert (result.nfev, result.fun, "no unvisited point" in result.message) == (12, 0, True)


def test_it_holds_no_more_than_its_threshold_and_keeps_the_best():
    lab, sizes = CNrBO(BOX, seed=1, memory_threshold=12), []
    lab.tell([[0, 0]], [0])
    for _ in range(40):
        lab.tell(designs := lab.ask(), sphere(designs))
        sizes.append(len(lab.__getstate__()["designs"]))
    assert (max(sizes), lab.nfev, lab.__getstate__()["designs"][0].tolist()) == (12, 41, [0, 0])


def drive(lab, count):
    for _ in range(count):
        (x,) = lab.ask()
        lab.tell([x], [x["a"] * x["b"]], [{"g": x["a"] + x["b"] - 4}])
    return x


def test_a_pickle_goes_on_as_the_original_and_a_later_release_learns_from_its_table(monkeypatch):
    lab = CNrBO({"a": (0, 3), "b": (0, 3)}, constraints=["g"], maximize=True, seed=1)
    drive(lab, 8)
    (under_way,), stored = lab.ask(), pickle.dumps(lab)
    assert drive(pickle.loads(stored), 3) == drive(copy.deepcopy(lab), 3) == drive(lab, 3)
    monkeypatch.setattr(optimizer, "__version__", "99")
    later = pickle.loads(stored)
    assert (later.nfev, later.fun, later.ask() != [under_way]) == (8, pickle.loads(stored).fun, True)
    drive(later, 15)
    assert later.fun == pytest.approx(4, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[0, 9]], [1], [[0]]), "outside its bounds"),
        (([[0, 0]], [1, 2], [[0]]), "expected a number"),
        (([[0, 0]], [1]), "constraints: expected"),
        (([[0, 0]], [1], [{"h": 0}]), "got the constraints"),
        (([0, 0], [1], [[0]]), "designs: expected 2 numbers"),
    ],
)
def test_a_wrong_result_is_refused_whole(arguments, cause):
    lab = CNrBO(BOX, constraints=["g"])
    with pytest.raises(ValueError, match=cause):
        lab.tell(*arguments)
    assert lab.nfev == 0


def test_a_seed_repeats_and_x0_is_not_paid_for_again(tmp_path):
    (tmp_path / "old.csv").write_text("n,value\n0,5\n1,failed\n2,\n3,-1")
    runs = [recording(lambda x: x["n"]) for _ in range(2)]
    results = [solve(fun, {"n": {"low": 0, "high": 7, "step": 1}}, x0=tmp_path / "old.csv") for _, fun in runs]
    seen = [x["n"] for x in runs[0][0]]
    assert (runs[0][0], seen[0], sorted(seen), results[0].fun) == (runs[1][0], 2, [2, 4, 5, 6, 7], -1)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, map])
def test_a_journal_with_holes_and_a_torn_row_is_learnt_and_only_the_rest_is_paid_for(tmp_path, workers):
    path = tmp_path / "run.csv"
    solve(recording(sphere)[1], max_fes=12, journal=path)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:5] + lines[6:])[:-4])
    seen, fun = recording(sphere)
    result, rows = solve(fun, max_fes=20, journal=path, workers=workers), journal_rows(path)
    assert (len(seen), result.nfev, len({row["evaluation"] for row in rows})) == (10, 20, 20)
    assert all(float(row["value"]) == sphere([float(row["x0"]), float(row["x1"])]) for row in rows)
    assert (solve(fun, max_fes=20, journal=path).fun, len(seen)) == (result.fun, 10)


@pytest.mark.slow
def test_it_compiles_nothing(tmp_path):
    problem = "{name: p, command: [cat], variables: {a: {low: 1, high: 9, scale: log}}}"
    write(tmp_path, {"c.yaml": f"problems: [{problem}]\nalgorithms: [cnrbo]\nmax_fes: 8"})
    cnrga("run", "c.yaml", cwd=tmp_path, env={"CNRGA_CACHE_DIR": str(tmp_path / "cache")})
    assert list(tmp_path.glob("cache/**/*.nb*")) == []
    assert float(read_csv(tmp_path / "results/c/runs/cnrbo/p_D1_seed1.csv")[-1]["best_fitness"]) == 1
    subprocess.run(
        [sys.executable, "-c", "import sys; sys.modules['numba'] = None; from cnrga_cli import CNrBO"], check=True
    )


@pytest.mark.slow
def test_a_run_on_ngspice_that_is_killed_twice_and_extended_pays_for_nothing_twice(tmp_path):
    deck = "divider\nV1 in 0 10\nR1 in out {{ r1:.4e }}\nR2 out 0 {{ r2:.4e }}\n.control\nop\n"
    deck += "let drawn = -i(V1)\nlet short = 3 - v(out)\nprint drawn short\nquit\n.endc\n.end\n"
    config = """
problems:
  - name: p
    command: [./logged]
    templates: [deck.cir]
    variables: {r1: [100, 1e4], r2: [100, 2e3]}
    constraints: [short]
    result: {value: 'drawn = (\\S+)', short: 'short = (\\S+)'}
algorithms: [cnrbo]
journal: true
"""
    script = f"#!/bin/sh\ncat >> {tmp_path}/calls\n"
    script += f"while [ -e {tmp_path}/hold$(wc -l < {tmp_path}/calls) ]; do sleep 0.05; done\n"
    files = {
        "deck.cir": deck,
        "logged": f"{script}{program('ngspice')} -b deck.cir",
        "calls": "",
        "hold6": "",
        "hold12": "",
    }
    write(tmp_path, files | {"c.yaml": config + "max_fes: 20"})
    for calls in (6, 12):
        with started([*COMMAND, "run", "c.yaml"], cwd=tmp_path) as runner:
            wait_for(lambda calls=calls: (tmp_path / "calls").read_text().count("\n") == calls)
            family = runner.children(recursive=True)
            runner.kill()
            wait_for(lambda family=family: not any(is_alive(child.pid) for child in family))
    cnrga("run", "c.yaml", cwd=tmp_path)
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": config + "max_fes: 30"}))
    calls, rows = (
        (tmp_path / "calls").read_text().splitlines(),
        journal_rows(tmp_path / "results/c/journals/cnrbo/p_D2_seed1.csv"),
    )
    finished = [call for number, call in enumerate(calls, 1) if number not in (6, 12)]
    assert [f"{row['r1']} {row['r2']}" for row in rows] == finished
    assert len(set(finished)) == 30
    best = read_csv(tmp_path / "results/c/runs/cnrbo/p_D2_seed1.csv")[-1]
    assert (float(best["best_fitness"]), best["violation"]) == (pytest.approx(3 / 2000, rel=1e-3), "0.0")
