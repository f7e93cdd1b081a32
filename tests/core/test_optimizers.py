import copy
import doctest
import pickle
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cnrga_cli
from cnrga_cli import CMAES, LSHADE, RGA, SPSO2011, Archive, CNrGA, CNrGALRU, cec2013, minimize
from cnrga_cli.core.registry import find_algorithm

from support import ALGORITHMS, ROOT, VARIANTS, Recorder, sphere

BOX = [(-5, 5), (0, 1), (-100, -90)]


def points_of(fun, bounds, **options):
    recorder = Recorder(fun)
    minimize(recorder, bounds, batch=True, **{"seed": 1, **options})
    return recorder.points


def drive(optimizer, evaluations, limit=None):
    asked = []
    while optimizer.nfev < evaluations:
        asked.append(optimizer.ask(limit))
        optimizer.tell(asked[-1], sphere(asked[-1]))
    return np.vstack(asked)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fun", "bounds"),
    [(sphere, [(-5, 5)]), (sphere, [(1, 5)] * 2), *((p, p.bounds) for p in (cec2013(1, 2), cec2013(9, 2), cec2013(9)))],
)
def test_unpruned_cnrga_never_evaluates_a_point_twice(fun, bounds):
    points = points_of(fun, bounds, algorithm="cnrga", max_fes=100_000)
    assert len(np.unique(points + 0.0, axis=0)) == len(points) == 100_000


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@settings(max_examples=12)
@given(
    budget=st.sampled_from([1, 7, 100, 101, 457]),
    box=st.lists(st.tuples(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6)), min_size=1, max_size=10),
    seed=st.integers(0, 99),
)
def test_the_budget_is_spent_exactly_inside_the_box(algorithm, budget, box, seed):
    low, high = np.array([(start, start + width) for start, width in box]).T
    recorder = Recorder()
    result = minimize(recorder, list(zip(low, high, strict=True)), algorithm=algorithm, max_fes=budget, seed=seed)
    points = recorder.points
    assert len(points) == result.nfev == budget
    assert ((low <= points) & (points <= high)).all()
    assert result.fun == min(map(sphere, points)) == sphere(result.x)


def test_the_variants_are_identical_up_to_the_threshold_and_part_after_it():
    problem = cec2013(11, 10)
    full, lru, r = (
        points_of(problem, problem.bounds, algorithm=a, max_fes=9000, memory_threshold=1050) for a in VARIANTS
    )
    for one, other in ((full, lru), (full, r), (lru, r)):
        assert np.array_equal(one[:1050], other[:1050])
        assert not np.array_equal(one, other)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_how_a_generation_is_split_makes_no_difference(algorithm):
    whole, split = (find_algorithm(algorithm).load()(BOX, seed=3, max_fes=900, memory_threshold=150) for _ in range(2))
    assert np.array_equal(drive(whole, 900), drive(split, 900, limit=3))


@pytest.mark.parametrize(
    ("algorithm", "below"), [("cnrga", 2), ("rga", 2), ("spso2011", 1e-8), ("lshade", 1e-8), ("cmaes", 1e-8)]
)
def test_each_algorithm_gets_far_down_a_sphere(algorithm, below):
    problem = cec2013(1, 10)
    result = minimize(
        problem,
        problem.bounds,
        algorithm=algorithm,
        max_fes=40_000 if below > 1 or algorithm != "cmaes" else 3000,
        seed=1,
        batch=True,
    )
    assert result.fun - problem.optimum_value < below


@pytest.mark.parametrize("rate", [0.5, 0.2])
def test_cnrga_children_are_complementary_crosses_of_the_best(rate):
    optimizer = CNrGA([(0, 1)] * 60, seed=1, crossover_rate=rate)
    parents, children = drive(optimizer, 100), optimizer.ask()
    donors = (children[:, None] == parents).argmax(axis=1)
    assert np.array_equal(np.take_along_axis(parents, donors, 0), children)
    swapped = []
    for first, second in zip(donors[::2], donors[1::2], strict=True):
        assert len({frozenset(pair) for pair in zip(first, second, strict=True)}) == 1
        assert (first != second).all()
        swapped.append(min(np.mean(first == first[0]), np.mean(first != first[0])))
    assert np.mean(swapped) == pytest.approx(min(rate, 0.45), abs=0.03)

    # On a tie the older stays, so no child's genes, whatever they are, displace a parent.
    optimizer = CNrGA([(0, 1)] * 60, seed=1)
    for _ in range(3):
        points = optimizer.ask()
        optimizer.tell(points, np.zeros(100))
    assert np.array_equal(optimizer._members, parents)


def test_rga_makes_70_blended_children_and_30_mutants_of_three_genes():
    optimizer = RGA([(-100, 100)] * 30, seed=1)
    parents, offspring = drive(optimizer, 100), optimizer.ask()
    assert (offspring[70:, None] != parents).sum(axis=2).min(axis=1).tolist() == [3] * 30
    for first, second in zip(offspring[:70:2], offspring[1:70:2], strict=True):
        unclipped = (abs(first) < 100) & (abs(second) < 100)
        sums = (parents[:, None] + parents)[:, :, unclipped]
        assert np.isclose(sums, (first + second)[unclipped]).all(axis=2).any()


def test_lshade_shrinks_from_18_d_to_4():
    recorder = Recorder()
    minimize(recorder, [(-1, 1)] * 5, algorithm="lshade", max_fes=5000, seed=1, batch=True)
    sizes = np.array([len(batch) for batch in recorder.batches])
    assert sizes[0] == 90
    assert sizes[1:-1].tolist() == np.rint(90 - 86 * sizes.cumsum()[:-2] / 5000).tolist()


@pytest.mark.slow
def test_cmaes_restarts_with_twice_the_population():
    recorder = Recorder()
    minimize(recorder, [(-1, 1)] * 2, algorithm="cmaes", max_fes=3000, seed=1, batch=True)
    assert list(dict.fromkeys(map(len, recorder.batches)))[:3] == [6, 12, 24]


@pytest.mark.parametrize("algorithm", ["rga", "spso2011", "lshade"])
def test_an_archive_rids_any_optimizer_of_its_revisits(algorithm):
    options = {"algorithm": algorithm, "max_fes": 6000, "seed": 1}
    plain, recorder = points_of(sphere, [(1, 5)] * 2, **options), Recorder()
    result = minimize(recorder, [(1, 5)] * 2, non_revisiting="full", batch=True, **options)
    assert len(np.unique(plain, axis=0)) < 5900
    assert len(np.unique(recorder.points, axis=0)) == 6000
    assert result.revisits > 0
    assert np.array_equal(plain[:30], recorder.points[:30])


class Stubborn:
    """Asks for the same point outside the box, again and again."""

    def __init__(self, bounds, rng, told):
        self.told = told

    def ask(self):
        return np.full((4, 2), 9.0)

    def tell(self, points, values):
        self.told.append((points, values))


def test_a_users_optimizer_is_held_to_budget_and_box_and_told_the_real_points():
    told, recorder = [], Recorder()
    result = minimize(recorder, [(0, 1)] * 2, algorithm=Stubborn, told=told, non_revisiting="lru", max_fes=10, seed=1)
    points, values = map(np.concatenate, zip(*told, strict=True))
    assert (result.nfev, result.revisits, recorder.points.max()) == (10, 9, 1)
    assert np.array_equal(points, recorder.points[:8])
    assert np.array_equal(values, sphere(points))


def test_an_optimizer_that_cannot_accept_changed_points_gets_none():
    rigid = type("Rigid", (Stubborn,), {"accepts_changed_points": False})
    for algorithm, extra in ((rigid, {"told": []}), ("cmaes", {})):
        with pytest.raises(ValueError, match="cannot accept changed points"):
            minimize(sphere, BOX, algorithm=algorithm, non_revisiting="lru", **extra)
    with pytest.raises(ValueError, match=r"Rigid.ask\(\): variable 0 is 9.0, outside"):
        minimize(sphere, [(0, 1)] * 2, algorithm=rigid, told=[])


def test_misuse_of_ask_and_tell_is_explained_and_harmless():
    optimizer = SPSO2011(BOX, seed=1, max_fes=40)
    with pytest.raises(RuntimeError, match="must follow ask"):
        optimizer.tell([], [])
    with pytest.raises(ValueError, match="limit"):
        optimizer.ask(0)
    points = optimizer.ask()
    with pytest.raises(RuntimeError, match="twice"):
        optimizer.ask()
    for wrong, cause in (
        ((points[::-1], sphere(points)), "not the points"),
        ((points, [1.0]), "expected 40"),
        ((points, [None] * 40), "None"),
    ):
        with pytest.raises(ValueError, match=cause):
            optimizer.tell(*wrong)
    optimizer.tell(points, sphere(points))
    with pytest.raises(RuntimeError, match="budget of 40"):
        optimizer.ask()
    with pytest.raises(ValueError, match="max_fes"):
        LSHADE(BOX)
    with pytest.raises(ValueError, match="did you mean 'population'"):
        CMAES(BOX, populaton=10)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda optimizer: pickle.loads(pickle.dumps(optimizer))])
@pytest.mark.parametrize("algorithm", [CNrGALRU, SPSO2011])
def test_a_copy_goes_on_as_the_original_does(clone, algorithm):
    optimizer = algorithm(BOX, seed=1, memory_threshold=120)
    drive(optimizer, 400)
    points = optimizer.ask()
    twin = clone(optimizer)
    for each in (optimizer, twin):
        each.tell(points, sphere(points))
    assert np.array_equal(drive(twin, 1000), drive(optimizer, 1000))


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(cnrga_cli.__all__) - {"BoxExhaustedError"}))
def test_the_example_in_each_public_docstring(name, small_results, monkeypatch):
    monkeypatch.chdir(ROOT / "tests/storage/format-3" if name == "load_evaluations" else small_results.parents[1])
    thing = getattr(cnrga_cli, name)
    (example, *_) = doctest.DocTestFinder(recurse=False).find(thing, globs=vars(sys.modules[thing.__module__]).copy())
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_cnrga_uses_the_public_archive():
    assert isinstance(CNrGA(BOX).archive, Archive)
    assert isinstance(RGA(BOX, non_revisiting="random").archive, Archive)
