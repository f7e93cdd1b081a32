"""Named variables, grids and constraints, through `minimize`."""

import itertools
import math
import runpy
from collections import Counter
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare, kstest

from cnrga_cli import minimize

from support import ALGORITHMS, ROOT, VARIANTS, journal_rows, recording

WITH_ARCHIVE = [
    *({"algorithm": a} for a in (*VARIANTS, "cnrma")),
    *({"algorithm": a, "non_revisiting": "lru"} for a in ("rga", "spso2011", "lshade", "lsrtde", "ipop", "random")),
]
MIXED = {
    "width": (2.6, 3.6),
    "teeth": {"low": 17, "high": 28, "step": 1},
    "sheet": {"low": 0.1, "high": 2, "step": 0.1},
    "rate": {"low": 1e-6, "high": 1, "scale": "log"},
    "steel": {"choices": ["S235", 'cast, "grey"', 4140, "=2+3"]},
}


def mixed_cost(x):
    return (
        (x["width"] - 3) ** 2
        + abs(x["teeth"] - 20)
        + abs(x["sheet"] - 0.3)
        + (math.log10(x["rate"]) + 4) ** 2
        + (x["steel"] != 4140)
    )


@st.composite
def grids(draw):
    """A variable, and its values worked out in decimal."""
    count = draw(st.integers(1, 6))
    if draw(st.booleans()):
        values = draw(st.permutations(["a", "b c", 3, 0.5, None, (1, 2)]))[:count]
        return {"choices": values}, values
    low, step = (
        Decimal(draw(st.sampled_from(texts)))
        for texts in (["-3", "0", "0.1", "17", "-0.35"], ["1", "0.1", "0.0625", "5"])
    )
    high = low + step * (count - 1 + draw(st.sampled_from([0, Decimal("0.5")])))
    scale = {"scale": "log"} if low > 0 and draw(st.booleans()) else {}
    kind = int if low == int(low) and step == int(step) else float
    return {"low": float(low), "high": float(high), "step": float(step)} | scale, [
        kind(low + k * step) for k in range(count)
    ]


@pytest.mark.slow
@settings(max_examples=150)
@given(st.lists(grids(), min_size=1, max_size=4), st.sampled_from(WITH_ARCHIVE), st.integers(-5, 5), st.integers(0, 99))
def test_no_design_twice_every_value_on_its_grid_and_exhaustion_exactly_when_all_are_spent(
    variables, options, spare, seed
):
    designs = [repr(design) for design in itertools.product(*(values for _, values in variables))]
    costs = dict(zip(designs, np.random.default_rng(seed).permutation(len(designs)).tolist(), strict=True))
    seen, fun = recording(lambda x: costs[repr(tuple(x.values()))])
    budget = max(1, len(designs) + spare)
    result = minimize(
        fun, {f"v{d}": spec for d, (spec, _) in enumerate(variables)}, max_fes=budget, seed=seed, **options
    )
    assert len({repr(x) for x in seen}) == len(seen) == result.nfev == min(budget, len(designs))
    assert ("no unvisited point" in result.message) == (budget > len(designs))
    assert result.fun == fun(result.x) == min(map(fun, [*seen]))


@given(st.integers(2, 30), st.sampled_from(["cnrga-lru", "cnrga-r", "cnrma"]))
def test_a_pruned_archive_never_runs_out_of_a_larger_space(held, algorithm):
    result = minimize(sum, [(0, 30)], integrality=True, algorithm=algorithm, memory_threshold=held, max_fes=300, seed=1)
    assert (result.nfev, result.fun) == (300, 0)


@pytest.mark.slow
def test_a_large_space_is_filled_to_the_last_design():
    seen, fun = recording(lambda x: x.sum(axis=1))
    result = minimize(fun, [(0, 9)] * 5, integrality=True, algorithm="cnrga", max_fes=10**6, seed=1, batch=True)
    assert result.nfev == len(np.unique(np.vstack(seen), axis=0)) == 10**5


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_takes_every_kind_and_journals_it_by_name(algorithm, tmp_path):
    seen, fun = recording(mixed_cost)
    start = {"width": 3, "teeth": 21, "sheet": 0.7, "rate": 1e-3, "steel": "=2+3"}
    options = {"algorithm": algorithm, "max_fes": 400, "seed": 1, "x0": start, "journal": tmp_path / "run.csv"}
    result = minimize(fun, MIXED, **options)
    assert (seen[0], result.fun) == (start, mixed_cost(result.x))
    assert {type(x["teeth"]) for x in seen} == {int}
    assert {x["sheet"] for x in seen} <= {k / 10 for k in range(1, 21)}
    assert all(1e-6 <= x["rate"] <= 1 for x in seen)
    rows = journal_rows(options["journal"])
    assert [{name: row[name].lstrip("'") for name in MIXED} for row in rows] == [
        {k: str(v) for k, v in x.items()} for x in seen
    ]
    options["journal"].write_bytes(options["journal"].read_bytes()[:-700])
    assert minimize(fun, MIXED, **options).x == result.x
    assert journal_rows(options["journal"]) == rows


def test_cnrma_solves_a_mixed_problem():
    result = minimize(mixed_cost, MIXED, algorithm="cnrma", max_fes=3000, seed=1)
    assert result.x == {
        "width": pytest.approx(3, abs=1e-4),
        "teeth": 20,
        "sheet": 0.3,
        "rate": pytest.approx(1e-4, rel=1e-3),
        "steel": 4140,
    }


def test_sampling_is_even_on_a_grid_and_on_a_log_scale():
    seen, fun = recording(mixed_cost)
    minimize(fun, MIXED, algorithm="random", max_fes=6000, seed=1)
    assert chisquare([*Counter(x["teeth"] for x in seen).values()]).pvalue > 0.001
    assert kstest([math.log10(x["rate"]) for x in seen], "uniform", (-6, 6)).pvalue > 0.001


@pytest.mark.parametrize("options", [{"algorithm": "cnrga"}, {"algorithm": "rga", "crossover_rate": 0}])
def test_a_mutated_choice_has_no_neighbours(options):
    """Both members are the best design, so each child is it with one gene mutated."""
    distances = []
    for seed in range(150):
        seen, fun = recording(lambda x: x["c"] != 50)
        minimize(fun, {"c": {"choices": range(101)}}, x0=[[50], [51]], population=2, max_fes=3, seed=seed, **options)
        distances.append(seen[-1]["c"])
    assert kstest(distances, "uniform", (0, 101)).pvalue > 0.001


def test_integrality_is_scipys_and_a_batch_gets_columns():
    seen, fun = recording(lambda x: abs(x - 2.4).sum())
    result = minimize(fun, [(-1.5, 3.7), (0, 5)], integrality=[True, False], algorithm="cnrma", max_fes=500, seed=1)
    assert ({x[0] for x in seen} <= {-1, 0, 1, 2, 3}, result.x.tolist()) == (True, pytest.approx([2, 2.4], abs=1e-3))
    columns = minimize(
        lambda x: [mixed_cost(dict(zip(x, row, strict=True))) for row in zip(*x.values(), strict=True)],
        MIXED,
        batch=True,
        max_fes=300,
        seed=1,
    )
    assert columns.x == minimize(mixed_cost, MIXED, max_fes=300, seed=1).x


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"low": 0, "high": 1, "stpe": 1}, "did you mean 'step'"),
        ({"low": 0, "high": 1, "scale": "log"}, "above 0"),
        ({"low": 0, "high": 1, "step": 0}, "a step above 0"),
        ({"low": 0}, "`high`"),
        ({"choices": []}, "list of choices"),
        ({"choices": [1, "1"]}, "listed twice"),
        (["a", "b"], "`choices`"),
        ((2, 1), "above high"),
    ],
)
def test_a_wrong_variable_is_named(spec, cause):
    with pytest.raises(ValueError, match=f"^depth: .*{cause}"):
        minimize(len, {"depth": spec})


@settings(max_examples=40)
@given(st.sampled_from(ALGORITHMS), st.floats(-2, 2), st.sampled_from([1e-200, 1.0, 1e200]))
def test_the_best_feasible_point_wins_and_else_the_least_violation(algorithm, limit, unit):
    seen, fun = recording(lambda x: (1e30 * x[0], [unit * (limit - x[0]), -1]))
    result = minimize(fun, [(-1, 1)], constraints=["floor", "idle"], algorithm=algorithm, max_fes=150, seed=1)
    feasible = [x[0] for x in seen if unit * (limit - x[0]) <= 0]
    assert result.x[0] == pytest.approx(min(feasible) if feasible else max(x[0] for x in seen), rel=1e-13)
    assert (result.success, result.fun) == (bool(feasible), 1e30 * result.x[0])
    assert result.maxcv == max(0, result.constraints["floor"]) == max(0, unit * (limit - result.x[0]))


@pytest.mark.slow
def test_a_target_counts_only_when_feasible_and_batches_and_workers_agree():
    options = {"constraints": ["g"], "target": 0.6, "seed": 1, "algorithm": "cnrma"}
    plain = minimize(lambda x: (x[0], [0.5 - x[0]]), [(0, 1)] * 2, **options)
    assert (plain.success, 0.5 <= plain.fun <= 0.6) == (True, True)
    batched = minimize(lambda x: (x[:, 0], 0.5 - x[:, :1]), [(0, 1)] * 2, batch=True, workers=2, **options)
    assert (batched.fun, batched.nfev) == (plain.fun, plain.nfev)


@pytest.mark.parametrize("returned", [1.0, (1.0, [1.0]), (1.0, None), (1.0, 2.0, 3.0)])
def test_missing_constraints_are_explained(returned):
    with pytest.raises(ValueError, match=r"expected \(value, \[a, b\]\)"):
        minimize(lambda x: returned, [(0, 1)], constraints=["a", "b"])


@pytest.mark.slow
def test_the_pressure_vessel():
    plates = {"low": 0.0625, "high": 6.1875, "step": 0.0625}
    variables = {"shell": plates, "head": plates, "radius": (10, 200), "length": (10, 200)}
    vessel = runpy.run_path(str(ROOT / "configs/designs.py"))["vessel"]
    result = minimize(vessel, variables, constraints=[*"abcd"], algorithm="cnrma", max_fes=20_000, seed=1)
    assert (result.success, result.fun) == (True, pytest.approx(6059.714, rel=1e-3))
