"""Pruning rules and mutations of the user's, and `random-descent`."""

import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnrga_cli import RGA, Archive, BoxExhaustedError, CNrGA, CNrGALRU, cec2013, minimize

from core.test_archive import assert_same, held, proposals
from core.tree_model import DescentModel, RuleModel
from support import Recorder, journal_rows, sphere

BOX = [(-5, 5)] * 4


def oldest_first(leaves, rng):
    return np.argsort(leaves.stamps)


def worst_first(leaves, rng):
    return np.argsort(-leaves.values)


def triangular(point, low, high, rng):
    gene = rng.integers(len(point))
    point[gene] = rng.triangular(low[gene], point[gene], high[gene])
    return point


def points_of(**options):
    recorder = Recorder()
    minimize(recorder, BOX, batch=True, **{"algorithm": "cnrga", "max_fes": 4000, "seed": 1} | options)
    return recorder.points


def test_sorting_by_stamps_is_lru_bit_for_bit():
    function = cec2013(11, 30)
    ours, theirs = Recorder(function), Recorder(function)
    options = {"max_fes": 30_000, "memory_threshold": 1000, "seed": 3, "batch": True}
    result = minimize(ours, function.bounds, algorithm="cnrga", pruning=oldest_first, **options)
    assert result.revisits == minimize(theirs, function.bounds, algorithm="cnrga-lru", **options).revisits > 1000
    assert ours.points.tobytes() == theirs.points.tobytes()


def test_variants_share_their_first_evaluations_whatever_they_draw():
    def shuffled(leaves, rng):
        return rng.permutation(len(leaves))

    runs = [points_of(pruning=rule, memory_threshold=1500) for rule in ("lru", "random-descent", shuffled)]
    for run in runs:
        assert np.array_equal(run[:1500], points_of()[:1500])
    assert len({run.tobytes() for run in runs}) == 3


def split_mix(state):
    """The generator of Steele, Lea and Flood (2014), as coin flips."""
    while True:
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield (z ^ z >> 31) >> 63


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([1, 2, 9]), st.sampled_from([2, 3, 10, 60]))
def test_random_descent_is_the_models(seed, dimension, threshold):
    rng, bounds = np.random.default_rng(seed), [(-1.0, 1.0)] * dimension
    archive = Archive(bounds, pruning="random-descent", memory_threshold=threshold, seed=seed)
    model = DescentModel(bounds, threshold, None)
    for _ in range(200):
        # A mutation draws from the same stream, after the descent.
        model.flip = partial(next, split_mix(int(archive._stream[0])))
        [stored] = archive.visit(proposals(rng, archive, dimension, 1, 0.6))
        model.insert(tuple(stored.tolist()))
        assert held(archive) == set(model.leaves)
    assert_same(archive, model)
    assert archive.prune_lists == 0


def test_random_descent_does_not_depend_on_how_points_are_batched():
    whole, single = (Archive(BOX, pruning="random-descent", memory_threshold=30, seed=2) for _ in range(2))
    points = np.random.default_rng(0).integers(-2, 3, (400, 4)).astype(float)
    assert np.array_equal(whole.visit(points), [single.visit([point])[0] for point in points])
    assert whole.mutations > 5


MUTATIONS = {
    "built in": None,
    "in its interval": lambda point, low, high, rng: rng.uniform(low, high),
    "anywhere on a coarse grid": lambda point, low, high, rng: rng.integers(-1, 2, len(point)),
    "to an end": lambda point, low, high, rng: [*np.where(rng.random(len(point)) < 0.5, low, high)],
    "nowhere": lambda point, low, high, rng: point,
}


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.integers(0, 2**32),
    st.sampled_from([1, 2, 9]),
    st.sampled_from([2, 3, 10, 60]),
    st.booleans(),
    st.sampled_from([*MUTATIONS]),
    st.sampled_from([0.01, 0.3, 1.0]),
)
def test_any_valid_rule_and_mutation_keep_the_archive_whole(seed, dimension, threshold, overlap, kind, share):
    rng, bounds = np.random.default_rng(seed), [(-1.0, 1.0)] * dimension
    lists, calls, values = [], [], {}

    def rule(leaves, rng):
        order = rng.permutation(len(leaves))[: max(1, int(share * len(leaves)))]
        lists.append((leaves, order))
        return order

    def mutation(point, low, high, rng):
        calls.append((tuple(point.tolist()), np.column_stack([low, high]).tolist()))
        return MUTATIONS[kind](point, low, high, rng)

    def order_as_the_rule_did(prunable):
        """Also check all that the rule was shown, which it reads only now."""
        leaves, order = lists.pop(0)
        assert [*map(tuple, leaves.points.tolist())] == [leaf.point for leaf in prunable]
        assert leaves.stamps.tolist() == [leaf.stamp - 1 for leaf in prunable]
        assert leaves.depths.tolist() == [model.depth(leaf) for leaf in prunable]
        assert np.stack([leaves.low, leaves.high], 2).tolist() == [model.find(leaf.point)[1] for leaf in prunable]
        assert np.array_equal(leaves.values, [values[leaf.point] for leaf in prunable], equal_nan=True)
        return [prunable[index] for index in order]

    own = {"pruning": rule, "mutation": MUTATIONS[kind] and mutation}
    archive = Archive(bounds, memory_threshold=threshold, overlap=overlap, seed=seed, **own)
    model, revisits = RuleModel(bounds, threshold, overlap, order_as_the_rule_did), 0
    for _ in range(6):
        asked = proposals(rng, archive, dimension, rng.choice([1, 5, 60]), 0.4)
        stored = [*map(tuple, archive.visit(asked).tolist())]
        assert archive.leaves <= threshold
        for before, after in zip(map(tuple, asked.tolist()), stored, strict=True):
            assert after not in model.leaves
            assert (before != after) == (before in model.leaves)
            if before != after and own["mutation"]:
                assert (before, model.find(before)[1]) in calls
            revisits += before != after
            model.insert(after)
            values[after] = np.nan
        fitness = rng.random(len(stored))
        archive.record(fitness)
        values |= dict(zip(stored, fitness, strict=True))
        assert_same(archive, model)
    assert archive.mutations == revisits
    assert archive.mean_depth == pytest.approx(np.mean([*map(model.depth, model.leaves.values())]))
    if kind == "nowhere":
        assert archive.mutation_fallbacks == revisits


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "None"),
        (0, "0"),
        ([], "no index"),
        ([[0]], r"shape \(1, 1\)"),
        ([0, [0]], r"\[0, \[0\]\]"),
        ([0.0], "float64"),
        ([True], "bool"),
        ([0, 0], "index 0 more than once"),
        ([-1], "index -1"),
        ([99], "index 99"),
    ],
)
def test_an_invalid_order_is_an_error_that_names_the_rule(answer, message):
    def my_rule(leaves, rng):
        return answer

    with pytest.raises(ValueError, match=f"pruning: my_rule returned .*{message}"):
        points_of(pruning=my_rule, memory_threshold=10)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "None"),
        (1.0, "1.0"),
        (np.zeros(3), r"shape \(3,\)"),
        (np.zeros((1, 4)), r"shape \(1, 4\)"),
        (["a"] * 4, "'a'"),
        (np.ones(4, complex), "Expected a point"),
        ([0, 0, 5.5, 0], "gene 2 is 5.5"),
        ([0, np.nan, 0, 0], "gene 1 is nan"),
    ],
)
def test_an_invalid_mutant_is_an_error_that_names_the_mutation_and_leaves_the_archive_usable(answer, message):
    def my_mutation(point, low, high, rng):
        return answer

    archive = Archive(BOX, mutation=my_mutation, seed=1)
    for start in range(3):
        with pytest.raises(ValueError, match=f"mutation: my_mutation returned .*{message}"):
            archive.visit([[start, 0, 0, 0], [start, 1, 0, 0], [start, 0, 0, 0]])
    archive.visit([[4, 4, 4, 4]])
    assert (archive.leaves, archive.mutations) == (7, 0)


def test_on_a_grid_mutants_are_rounded_and_no_design_is_evaluated_twice():
    recorder = Recorder()
    options = {"algorithm": "cnrga", "mutation": triangular, "population": 10, "seed": 1}
    result = minimize(recorder, [(0, 3)] * 3, integrality=[True] * 3, max_fes=100, **options)
    assert sorted(map(tuple, recorder.points.tolist())) == [*np.ndindex(4, 4, 4)]
    assert 0 < result.mutation_fallbacks < result.revisits


def test_a_full_box_ends_with_a_mutation_too():
    archive = Archive([(1, 1)], mutation=triangular)
    assert len(archive.visit([[1], [1]])) == 1
    with pytest.raises(BoxExhaustedError):
        archive.visit([[1]])


def test_splitting_a_generation_makes_no_difference_to_a_rule_that_reads_values():
    runs = []
    for limit in (None, 7):
        optimizer, recorder = CNrGA(BOX, pruning=worst_first, memory_threshold=40, seed=1, max_fes=2000), Recorder()
        while optimizer.nfev < 2000:
            optimizer.tell(points := optimizer.ask(limit), recorder(points))
        runs.append(recorder.points)
    assert np.array_equal(*runs)


def test_any_optimizer_takes_them_inside_non_revisiting_and_can_be_pickled():
    rules = {"pruning": worst_first, "mutation": triangular, "memory_threshold": 50}
    optimizer = RGA([(0, 1)], non_revisiting=rules, seed=1)
    for _ in range(30):
        optimizer.tell(points := optimizer.ask(), sphere(points))
    assert optimizer.archive.leaves == 50
    assert optimizer.archive.mutations > optimizer.archive.mutation_fallbacks
    assert np.array_equal(pickle.loads(pickle.dumps(optimizer)).ask(), optimizer.ask())
    assert np.array_equal(
        points_of(algorithm="rga", non_revisiting=oldest_first, memory_threshold=50),
        points_of(algorithm="rga", non_revisiting="lru", memory_threshold=50),
    )


def test_a_users_optimizer_keeps_its_own_parameter_named_mutation():
    seen = []

    class Repeater:
        def __init__(self, bounds, rng, mutation):
            seen.append(mutation)

        def ask(self):
            return np.zeros((5, 4))

        def tell(self, points, values):
            pass

    points = points_of(algorithm=Repeater, mutation=0.8, non_revisiting={"mutation": triangular}, max_fes=20)
    assert seen == [0.8]
    assert len(np.unique(points, axis=0)) == 20


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (partial(CNrGALRU, pruning=worst_first), "choose cnrga"),
        (partial(RGA, mutation=triangular), "inside non_revisiting"),
        (partial(RGA, non_revisiting={"prunning": "lru"}), "pruning"),
        (partial(RGA, non_revisiting={"memory_threshold": 5}, memory_threshold=6), "both inside"),
        (partial(CNrGA, pruning="lru", non_revisiting="random"), "names another"),
        (partial(CNrGA, pruning="rules.py:worst_first"), "unknown choice"),
        (partial(CNrGA, mutation="uniform"), "expected a function"),
    ],
)
def test_misplaced_rules_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build(BOX)


def test_a_journal_resumes_with_the_same_rule_and_refuses_another(tmp_path):
    def run(max_fes, rule):
        options = {"algorithm": "cnrga", "mutation": triangular, "memory_threshold": 200, "seed": 1}
        return minimize(sphere, BOX, max_fes=max_fes, pruning=rule, journal=tmp_path / "run.csv", **options)

    run(1050, worst_first)
    run(2000, worst_first)
    unbroken = points_of(pruning=worst_first, mutation=triangular, memory_threshold=200, max_fes=2000)
    assert [float(row["x0"]) for row in journal_rows(tmp_path / "run.csv")] == unbroken[:, 0].tolist()
    with pytest.raises(ValueError, match="'worst_first', and is now 'oldest_first'"):
        run(3000, oldest_first)

    def edited(leaves, rng):
        return np.argsort(leaves.values)

    edited.__name__ = "worst_first"
    with pytest.raises(ValueError, match=r"run\.csv"):
        run(3000, edited)
    assert len(journal_rows(tmp_path / "run.csv")) == 2000
