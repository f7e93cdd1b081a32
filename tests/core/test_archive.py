"""Run by test_kernels.py a second time, with array bounds checked."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnrga_cli import Archive, BoxExhaustedError
from cnrga_cli.core.archive import layout

from core.tree_model import Model


def held(archive):
    return set(map(tuple, archive.points.tolist()))


def assert_same(archive, model):
    assert held(archive) == set(model.leaves)
    assert archive.leaves == len(model.leaves) <= (model.threshold or archive.leaves)
    for point, intervals in zip(map(tuple, archive.points.tolist()), archive.intervals().tolist(), strict=True):
        leaf, expected = model.find(point)
        assert leaf.point == point
        assert intervals == expected
    assert archive.prune_lists == len(model.list_lengths)
    assert archive.mean_list_length == pytest.approx(np.mean(model.list_lengths or 0))


def follow(model, asked, stored, chosen=None):
    """Put one visit through the model. Returns whether it was a revisit."""
    asked, stored = tuple(asked.tolist()), tuple(stored.tolist())
    revisit = asked in model.leaves
    if revisit:
        assert stored not in model.leaves
        (d,) = (d for d in range(len(asked)) if asked[d] != stored[d])
        low, high = model.find(asked)[1][d]
        # Only a neighbourhood of few floats may make it look further.
        assert low <= stored[d] <= high or high - low < 1e4 * np.spacing(abs(asked[d]))
    else:
        assert stored == asked
    model.insert(stored, chosen)
    return revisit


def proposals(rng, archive, dimension, count, fresh):
    """New points, revisits of one point and of any, crossovers and next-door floats."""
    points = (
        rng.integers(-8, 9, (count, dimension)) / 8 if rng.random() < 0.3 else rng.uniform(-1, 1, (count, dimension))
    )
    stored = archive.points
    for row in range(count if len(stored) else 0):
        kind, (p, q) = rng.random(), stored[rng.integers(len(stored), size=2)]
        if rng.random() > fresh:
            near, mixed = np.nextafter(p, 0), np.where(rng.random(dimension) < 0.5, p, q)
            points[row] = stored[0] if kind < 0.35 else p if kind < 0.6 else near if kind < 0.7 else mixed
    return points


SEEDS, DIMENSIONS, FRESH = (
    st.integers(0, 2**32),
    st.sampled_from([1, 2, 3, 8, 9, 17]),
    st.sampled_from([0.02, 0.3, 0.8]),
)


@pytest.mark.slow
@settings(max_examples=30)
@given(SEEDS, DIMENSIONS, st.sampled_from([None, 2, 3, 10, 60, 250]), st.booleans(), FRESH)
def test_full_and_lru_trees_are_the_models(seed, dimension, threshold, overlap, fresh):
    rng, bounds = np.random.default_rng(seed), [(-1.0, 1.0)] * dimension
    pruning = "lru" if threshold else "full"
    archive = Archive(bounds, pruning=pruning, memory_threshold=threshold or 2, overlap=overlap, seed=seed)
    model, values, revisits, effective = Model(bounds, threshold, overlap), {}, 0, 0
    for batch in range(12):
        asked = proposals(rng, archive, dimension, rng.choice([1, 5, 40, 150]), fresh)
        stored = archive.visit(asked)
        fitness = np.round(np.abs(stored).sum(axis=1) * rng.uniform(0.5, 1, len(stored)), 2)
        archive.record(fitness)
        for before, after, value in zip(asked, stored, fitness, strict=True):
            if follow(model, before, after):
                revisits += 1
                effective += value < values[tuple(before)]
            values[tuple(after)] = value
        if batch % 4 == 3:
            assert_same(archive, model)
    assert (archive.mutations, archive.effective_mutations) == (revisits, effective)


@settings(max_examples=30)
@given(SEEDS, DIMENSIONS, st.sampled_from([2, 5, 40]), FRESH)
def test_random_pruning_takes_leaves_from_the_models_list(seed, dimension, threshold, fresh):
    rng, bounds = np.random.default_rng(seed), [(-1.0, 1.0)] * dimension
    archive, model = Archive(bounds, pruning="random", memory_threshold=threshold, seed=seed), Model(bounds, threshold)
    for _ in range(200):
        before, asked = held(archive), proposals(rng, archive, dimension, 1, fresh)
        stored = archive.visit(asked)
        archive.record(np.abs(stored).sum(axis=1))
        follow(model, asked[0], stored[0], next(iter(before - held(archive)), None))
    assert_same(archive, model)


@pytest.mark.slow
@settings(max_examples=30)
@given(SEEDS, DIMENSIONS, st.sampled_from(["full", "lru", "random"]), st.sampled_from([4, 50, 700]))
def test_shortcuts_change_no_mutant(seed, dimension, pruning, threshold):
    """One point at a time, with no values told, uses neither the trail nor descents side by side."""
    rng, options = np.random.default_rng(seed), {"pruning": pruning, "memory_threshold": threshold, "seed": seed}
    quick, plain = (Archive([(-1, 1)] * dimension, **options) for _ in range(2))
    for _ in range(8):
        asked = proposals(rng, quick, dimension, 150, 0.05)
        stored = quick.visit(asked)
        quick.record(np.abs(stored - 0.3).sum(axis=1))
        assert np.array_equal(stored, np.vstack([plain.visit([point]) for point in asked]))


@pytest.mark.slow
@pytest.mark.parametrize("threshold", [None, 1800])
def test_a_very_deep_tree_is_the_models(threshold):
    """Deep enough for bookmarks, wider mutations, and a trail with more steps than it has waypoints."""
    bounds, rng = [(-1.0, 1.0)] * 24, np.random.default_rng(0)
    archive = Archive(bounds, pruning="lru" if threshold else "full", memory_threshold=threshold or 2, seed=1)
    model, hot = Model(bounds, threshold), rng.uniform(0.1, 1, (2, 24))
    for _ in range(40):
        asked = hot[(rng.random(100) < 0.15).astype(int)]
        stored = archive.visit(asked)
        archive.record(np.abs(stored - hot[0]).sum(axis=1))
        for pair in zip(asked, stored, strict=True):
            follow(model, *pair)
    state = archive._tree.state[0]
    assert state["bookmarked"]
    assert state["trail_length"] > 4 * layout.MOST_WAYPOINTS or threshold
    assert_same(archive, model)


def test_the_papers_worked_example():
    x1, x2, x3, x4, x5, x6 = (2, 5), (8, 5), (2, 9), (8, 1), (6, 1), (4, 5)
    archive = Archive([(0, 10)] * 2, memory_threshold=6, overlap=False)
    archive.visit([x1, x2, x3, x4, x5, x6])

    def cells():
        return dict(zip(map(tuple, archive.points.tolist()), archive.intervals().tolist(), strict=True))

    assert (cells()[x1], cells()[x6], cells()[x3]) == ([[0, 3], [0, 7]], [[3, 5], [0, 7]], [[0, 5], [7, 10]])
    pruned = []
    for newcomer in [(9, 9), (9, 6), (6, 9)]:
        before = held(archive)
        archive.visit([newcomer])
        pruned += before - held(archive)
        if len(pruned) == 1:
            assert (cells()[x1], cells()[x6]) == ([[0, 3], [0, 10]], [[3, 5], [0, 10]])
    assert pruned == [x3, x5, x6]
    assert (archive.prune_lists, archive.mean_list_length) == (1, 3)


def test_mutants_fill_the_overlapped_interval_evenly_and_spare_fixed_genes():
    mutants = []
    for seed in range(600):
        archive = Archive([(0, 10), (3, 3)], seed=seed)
        mutants.append(archive.visit([[2, 3], [8, 3], [4, 3], [4, 3]])[-1])
    genes, fixed = np.array(mutants).T
    counts, _ = np.histogram(genes, bins=6, range=(2, 8))
    assert counts.sum() == 600
    assert counts.min() > 65
    assert set(fixed) == {3}


def test_a_box_of_few_floats_is_used_up_and_says_so():
    ulp = np.spacing(1.0)
    archive = Archive([(1, 1 + 4 * ulp), (-5e-324, 1e-323)], pruning="full", seed=1)
    assert len(set(map(tuple, archive.visit([[1, 0]] * 50)))) == archive.leaves == 5 * 4
    with pytest.raises(BoxExhaustedError, match="no unvisited point"):
        archive.visit([[1, 0]])


@pytest.mark.parametrize("points", [[[0.5]], [0.5, 0.5], [[0.5, 2]], [[0.5, np.nan]], "text", []])
def test_wrong_points_never_reach_a_kernel(points):
    with pytest.raises(ValueError, match="points: "):
        Archive([(0, 1)] * 2).visit(points)


def test_record_must_match_a_visit():
    archive = Archive([(0, 1)])
    with pytest.raises(RuntimeError, match="must follow visit"):
        archive.record([1.0])
    archive.visit([[0.1], [0.2]])
    with pytest.raises(ValueError, match="expected 2 numbers"):
        archive.record([1.0])
