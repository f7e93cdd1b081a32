"""Each of cNrBO's mechanisms, by a test that fails without it."""

import math
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from threadpoolctl import threadpool_info, threadpool_limits

from cnrga_cli import minimize
from cnrga_cli.cnrbo import snapshot
from cnrga_cli.cnrbo.acquisition.confidence_bound import Acquisition
from cnrga_cli.cnrbo.driver import Driver
from cnrga_cli.cnrbo.models.neighbours import neighbours
from cnrga_cli.cnrbo.models.surrogate import Surrogate
from cnrga_cli.cnrbo.strategies.exact import local_search
from cnrga_cli.cnrbo.strategies.exact.local_search import LocalSearch
from cnrga_cli.cnrbo.strategies.exact.strategy import FIRST_RADIUS, TrustRegionStrategy
from cnrga_cli.cnrbo.strategies.exact.trust_region import TrustRegion
from cnrga_cli.problem.bounds import read_variables
from cnrga_cli.problem.evaluation import Origin
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.problem import Problem

from support import sphere

SQUARE = [(0, 1)] * 2
WOODS = {"x": (0, 1), "y": (0, 1), "wood": {"choices": ["oak", "ash", "pine"]}}


def driver_for(bounds=SQUARE, constraints=None, noisy=False):
    outputs = Outputs.read(constraints=constraints, noisy=noisy)
    return Driver(Problem(read_variables(bounds), outputs), memory=1000, rng=np.random.default_rng(0))


def told(designs, fun, **problem):
    driver = driver_for(**problem)
    for design in np.array(designs, float):
        driver.tell(design, np.atleast_1d(np.array(fun(design), float)))
    return driver


def drive(driver, fun, steps):
    """The designs that it asks for."""
    designs = []
    for _ in range(steps):
        designs.append(np.array(driver.ask().design))
        driver.tell(designs[-1], np.atleast_1d(np.array(fun(designs[-1]), float)))
    return np.array(designs)


def scattered(count, size=2, seed=0):
    return np.random.default_rng(seed).random((count, size))


def models_of(driver):
    return Surrogate(driver.history).fit_globally(np.arange(len(driver.history)))


def tuned_models_of(driver):
    surrogate = Surrogate(driver.history)
    return [surrogate.fit_globally(np.arange(len(driver.history))) for _ in range(4)][-1]


def test_the_trust_regions_rules():
    region = TrustRegion(0.2, variables=2)
    radii = []
    for reach, improved in [(0.9, True), (0.3, True), (0.5, False), (0.5, False), (0.5, False), (0.01, False)]:
        region.update(reach, improved)
        radii.append(region.radius)
    assert radii == [0.4, 0.4, 0.4, 0.4, 0.2, 0.1]


def test_the_trust_region_grows_on_a_slope():
    """Earlier designs crowd in a corner, so it starts small."""
    driver = told(0.9 + 1e-3 * scattered(20), np.sum)
    moves = abs(np.diff(drive(driver, np.sum, 5), axis=0)).max(axis=1)
    assert moves[0] < 0.01
    assert moves[-1] > 6 * moves[0]


def test_the_trust_region_shrinks_where_steps_fail():
    """Each new result is worse than the best by a random amount, which no model can follow."""
    rng = np.random.default_rng(1)
    driver = told([[0.5, 0.5], *scattered(6)], lambda x: 0 if x[0] == 0.5 else 1 + rng.random())
    drive(driver, lambda x: 1 + rng.random(), 3)
    assert driver._strategy._local_search.region.radius <= FIRST_RADIUS / 2


@pytest.mark.parametrize("is_one_under_way", [True, False])
def test_beside_another_worker_a_step_jumps_to_a_sure_gain(is_one_under_way):
    """The search is polishing one basin, while a ring of results shows the other's bottom to be deeper."""
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    ring = [0.75 + radius * np.array([np.cos(a), np.sin(a)]) for radius in (0.2, 0.25) for a in angles]

    def fun(x):
        return min(4 * abs(x - 0.15).sum(), 30 * sphere(x - 0.75) - 1)

    driver = told([*(0.16 + 0.01 * scattered(15)), *ring, *0.6 * scattered(15, seed=1)], fun)
    if is_one_under_way:
        driver.expect(np.array([0.0, 1.0]), Origin.USER)
    designs = drive(driver, fun, 6)
    assert abs(designs[:5] - 0.15).max() < 0.2
    assert (abs(designs[5] - 0.75).max() < 0.1) == is_one_under_way


def test_a_better_design_from_elsewhere_widens_a_small_trust_region():
    driver = told(0.9 + 1e-3 * scattered(20), np.sum)
    drive(driver, np.sum, 1)
    driver.tell(np.array([0.5, 0.5]), np.array([1.0]))
    (design,) = drive(driver, np.sum, 1)
    assert abs(design - 0.5).max() > 0.02


def test_a_global_step_tries_a_choice_that_the_local_search_leaves_out():
    """The trust region is small, and nothing is known of pine. So it is no sure gain, but it is a chance."""
    oak = np.column_stack([0.9 + 1e-3 * scattered(20), np.zeros(20)])
    ash = np.column_stack([scattered(8, seed=1), np.ones(8)])

    def fun(x):
        return np.sin(9 * x[0]) * np.cos(7 * x[1]) + 3 * (x[2] == 1) - 2 * (x[2] == 0)

    designs = drive(told([*oak, *ash], fun, bounds=WOODS), fun, 2)
    assert abs(designs[0] - oak[0]).max() < 0.01
    assert abs(designs[1] - oak[0]).max() > 0.05


def test_global_steps_do_not_polish_a_choice_that_is_known_to_be_worse():
    def fun(x):
        return np.cosh(3 * x[0] - 1) + np.cosh(2 * x[1] - x[0] - 0.7) + 0.1 * x[2]

    oak = np.column_stack([[0.32, 0.5] + 0.01 * scattered(10), np.zeros(10)])
    others = np.column_stack([scattered(20, seed=1), 1 + np.arange(20) % 2])
    designs = drive(told([*oak, *others], fun, bounds=WOODS), fun, 10)
    assert pdist(designs[designs[:, 2] > 0]).min() > 3e-3


def test_once_a_search_keeps_its_choices_the_results_of_others_do_not_sway_its_steps():
    oak = np.column_stack([0.5 + 0.05 * scattered(25), np.zeros(25)])
    ash = np.column_stack([0.5 + 0.05 * scattered(15, seed=1), np.ones(15)])

    def step(waves_of_ash):
        def fun(x):
            return 9 + np.sin(waves_of_ash * x[0]) if x[2] else np.cosh(30 * (x[:2] - 0.52)).sum()

        history = told([*ash, *oak], fun, bounds=WOODS).history
        search = LocalSearch(history, first_arrival=0, radius=0.05)
        return search.step(history.leader, np.random.default_rng(0)).point

    assert step(1).tolist() == step(300).tolist()
    assert step(1)[:2] == pytest.approx(0.52, abs=1e-3)


def test_a_step_keeps_clear_of_a_limit_whose_model_is_unsure(monkeypatch):
    def step():
        rough = np.random.default_rng(0)
        driver = told(scattered(12), lambda x: [-x[0], x[0] - 0.6 + rough.normal(0, 0.05)], constraints=["g"])
        return LocalSearch(driver.history, first_arrival=0, radius=0.3).step(driver.history.leader, driver.rng).point

    cautious = step()
    monkeypatch.setattr(local_search, "LIMIT_KAPPA", 0)
    assert cautious[0] < step()[0] - 1e-3


def test_a_converged_search_is_left_for_another_place():
    driver = driver_for()
    distances = abs(drive(driver, lambda x: sphere(x - 0.3), 30) - 0.3).max(axis=1)
    first_hit = np.flatnonzero(distances < 1e-5)[0]
    assert driver._strategy._local_search._first_arrival > first_hit
    assert distances[first_hit:].max() > 0.1


def test_a_stalled_search_is_due_for_a_restart():
    driver = told(scattered(8), lambda x: 100 + sphere(x))
    strategy = TrustRegionStrategy(driver.history)
    search = LocalSearch(driver.history, first_arrival=0, radius=0.1)
    best = driver.history.leader
    search.recent_costs.extend(driver.history.costs[best] + np.full(4, 1e-9))
    assert not strategy._restarts.is_due(search, best, best)
    search.recent_costs.append(driver.history.costs[best])
    assert strategy._restarts.is_due(search, best, best)


def test_bold_steps_take_turns_with_greedy_ones():
    """The results are rough, and cover only the left of the range. So only a bold step goes to the right."""
    results = {0.0: 1.0, 0.1: 0.2, 0.15: 0.9, 0.2: 0.6, 0.3: 0.0, 0.35: 0.7, 0.4: 1.0, 0.45: 0.5, 0.5: 0.8}
    driver = told(np.array([*results])[:, None], lambda x: results[x[0]], bounds=[(0, 1)])
    search = LocalSearch(driver.history, first_arrival=0, radius=0.7)
    greedy = search.step(driver.history.leader, driver.rng).point[0]
    bold = search.step(driver.history.leader, driver.rng).point[0]
    assert abs(greedy - 0.3) < 0.1
    assert bold > 0.5


def test_a_limit_of_many_sizes_is_placed_right_by_its_transform():
    """The output is exponential, so untransformed its few huge results would swamp those near the limit."""
    driver = told(scattered(14), lambda x: [x[0], np.exp(14 * (x.sum() - 1)) - 1], constraints=["g"])
    probes = scattered(400, seed=1)
    means, _ = tuned_models_of(driver).predict(probes)
    assert ((means[:, 1] > 0) == (probes.sum(axis=1) > 1)).mean() > 0.95


def test_an_objective_of_many_sizes_is_ranked_right_by_its_transform():
    driver = told(scattered(14), lambda x: np.exp(20 * sphere(x - 0.4)))
    probes = scattered(400, seed=1)
    means, _ = tuned_models_of(driver).predict(probes)
    assert np.corrcoef(means[:, 0], sphere(probes - 0.4))[0, 1] > 0.99


def test_failures_get_a_model_that_parts_them_from_the_rest():
    driver = told(scattered(30), lambda x: math.nan if x[0] > 0.6 else x[1])
    means, _ = models_of(driver).predict(np.array([[0.9, 0.5], [0.2, 0.5]]))
    assert means[0, 1] > 0 > means[1, 1]


def test_a_limit_that_is_far_from_active_gets_no_model():
    driver = told(scattered(10), lambda x: [x[0], x[0] - 0.5, x[0] - 100], constraints=["near", "far"])
    assert models_of(driver).count == 2


def test_an_infinite_output_that_meets_its_limit_is_no_failure():
    def fun(x):
        return sphere(x - 0.3), [math.inf if x[0] > 0 else 10 + x[0]]

    result = minimize(fun, [(-1, 1)] * 3, constraints={"safety": {"min": 2}}, algorithm="cnrbo", max_fes=30, seed=1)
    assert result.fun < 1e-8


def test_diving_finds_a_grid_point_that_no_rounding_of_the_relaxed_optimum_gives():
    """Of whole a and b with 10 a + b <= 28, 12 a + b is greatest at (2, 8). The relaxed optimum is (2.8, 0)."""
    whole = {"low": 0, "high": 10, "step": 1}
    designs = np.round(10 * scattered(12))
    driver = told(
        designs, lambda x: [-x @ [12, 1], x @ [10, 1] - 28.5], bounds={"a": whole, "b": whole}, constraints=["g"]
    )
    acquisition = Acquisition(driver.history, tuned_models_of(driver), np.array([[0.0, 0], [1, 1]]), 0, 0)
    relaxed = acquisition.relaxed_optimum(np.full(2, 0.5))
    best = acquisition.ranked(acquisition.on_grids(relaxed, driver.rng))[0]
    assert relaxed == pytest.approx([0.285, 0], abs=1e-3)
    assert best == pytest.approx([0.2, 0.8])


def test_designs_under_way_keep_apart():
    driver = told(scattered(12), lambda x: sphere(x - 0.3))
    designs = np.array([driver.ask().design for _ in range(5)])
    gaps = abs(designs[:, None] - designs).max(axis=2) + np.eye(5)
    assert gaps.min() > 1e-3


def test_a_crowd_does_not_fill_a_local_model():
    crowd = 0.6 + 1e-6 * scattered(30)
    driver = told([*crowd, *scattered(18, seed=1), [0.5, 0.5]], sphere)
    rows, _ = neighbours(driver.history, np.full(2, 0.5), np.eye(2), longest_step=0.01)
    assert (rows < len(crowd)).sum() == 1


def test_the_newest_step_is_modelled_though_nearer_designs_would_fill_the_model():
    driver = told([*(0.45 + 0.1 * scattered(60)), [0.7, 0.5]], sphere)
    rows, _ = neighbours(driver.history, np.full(2, 0.5), np.eye(2), longest_step=0.2)
    assert driver.history.newest in rows


def test_with_noise_the_best_design_is_repeated_now_and_then():
    rng = np.random.default_rng(0)
    designs = drive(driver_for(noisy=True), lambda x: sphere(x - 0.3) + rng.normal(0, 0.01), 22)
    repeats = [step for step, design in enumerate(designs) if (designs[:step] == design).all(axis=1).any()]
    # The initial sample has eight designs.
    assert repeats == [8, 9, 20]


def test_too_small_a_memory_is_enlarged(caplog):
    result = minimize(sphere, [(-5, 4)] * 5, algorithm="cnrbo", max_fes=60, seed=1, memory_threshold=8)
    assert "so it holds 18" in caplog.text
    assert result.fun < 1e-6


def test_it_plans_with_one_blas_thread_and_the_users_function_keeps_hers(monkeypatch):
    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    planning = set()
    evaluating = set()
    propose = TrustRegionStrategy.propose
    monkeypatch.setattr(TrustRegionStrategy, "propose", lambda *given: planning.update(threads()) or propose(*given))
    with threadpool_limits(2):
        minimize(lambda x: evaluating.update(threads()) or sphere(x), SQUARE, algorithm="cnrbo", max_fes=7)
    assert planning == {1}
    assert evaluating == {2}


def test_runs_in_threads_leave_the_warning_filters_alone():
    minimize(sphere, SQUARE, algorithm="cnrbo", max_fes=7)
    before = [*warnings.filters]
    with ThreadPoolExecutor(4) as pool:
        [*pool.map(lambda seed: minimize(sphere, SQUARE, algorithm="cnrbo", max_fes=12, seed=seed), range(4))]
    assert warnings.filters == before


def test_a_snapshot_can_hold_nothing_but_a_search():
    with pytest.raises(pickle.UnpicklingError, match="no part of a search"):
        snapshot.loads(pickle.dumps(print), driver_for().history)
