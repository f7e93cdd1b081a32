"""cNrMA's parts, against NumPy and the textbook."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cnrga_cli import minimize
from cnrga_cli.compiled import linalg
from cnrga_cli.core.searchers.cma import CMA, cell_centres
from cnrga_cli.core.searchers.flips import Flips
from cnrga_cli.core.searchers.quadratic import ModelledCMA
from cnrga_cli.core.searchers.settling import Settling
from cnrga_cli.core.searchers.srtde import SRTDE

from support import sphere


def stream(seed=1):
    return np.array([seed], np.uint64)


def drive(searcher, fun, evaluations):
    spent = 0
    while spent < evaluations and not searcher.converged:
        points = searcher.ask()
        assert ((points >= 0) & (points <= 1)).all()
        searcher.tell(points, fun(points))
        spent += len(points)
    return searcher


def rotated_ellipsoid(size):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0]
    return lambda x: sphere((x - 0.3) @ rotation * np.logspace(0, 3, size))


@numba.njit
def solve(rows, matrix, upper, right):
    linalg.multiply(rows.T, rows, matrix, 1.0)
    definite = linalg.cholesky(matrix, upper)
    linalg.solve_left(upper, right)
    linalg.solve_right(upper, right)
    return definite


@pytest.mark.slow
@given(st.integers(1, 35), st.integers(1, 40), st.integers(0, 99))
def test_matrix_arithmetic_is_numpys(size, count, seed):
    rng = np.random.default_rng(seed)
    rows, right = rng.normal(size=(count, size)), rng.normal(size=size)
    matrix, upper, solution = np.eye(size), np.zeros((size, size)), right.copy()
    assert solve(rows, matrix, upper, solution)
    assert matrix == pytest.approx(np.eye(size) + rows.T @ rows)
    assert upper == pytest.approx(np.linalg.cholesky(matrix).T)
    assert solution == pytest.approx(np.linalg.solve(matrix, right))
    assert not solve(rows * 0, -np.eye(size), upper, solution)


@pytest.mark.parametrize("n", [3, 11])
def test_generations_of_cma_follow_hansens_tutorial(n):
    """The constants are pycma's where it keeps to the tutorial."""
    from cma.recombination_weights import RecombinationWeights

    size, mean, sigma = 10, np.full(n, 0.5), 0.01
    weights = RecombinationWeights(size)
    mu_eff = weights.mueff
    c_s, c_c = (mu_eff + 2) / (n + mu_eff + 5), (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
    c_1, c_mu = 2 / ((n + 1.3) ** 2 + mu_eff), 2 * (mu_eff + 1 / mu_eff - 1.75) / ((n + 2) ** 2 + mu_eff)
    weights.finalize_negative_weights(n, c_1, c_mu)
    w, chi = np.array(weights), np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
    strategy, covariance, p_s, p_c = CMA(stream(), np.zeros(n), mean, sigma, size), np.eye(n), 0, 0
    for generation in range(1, 6):
        points = strategy.ask()
        strategy.tell(points, values := sphere((points - 0.505) * np.arange(1, n + 1)))
        y = (points[values.argsort()] - mean) / sigma
        z = np.linalg.solve(np.linalg.cholesky(covariance), y.T).T
        mean = mean + sigma * w[:5] @ y[:5]
        p_s = (1 - c_s) * p_s + np.sqrt(c_s * (2 - c_s) * mu_eff) * w[:5] @ z[:5]
        h = np.linalg.norm(p_s) / np.sqrt(1 - (1 - c_s) ** (2 * generation)) < (1.4 + 2 / (n + 1)) * chi
        p_c = (1 - c_c) * p_c + h * np.sqrt(c_c * (2 - c_c) * mu_eff) * w[:5] @ y[:5]
        kept = 1 + c_1 * (1 - h) * c_c * (2 - c_c) - c_1 - c_mu * w.sum()
        covariance = (
            kept * covariance + c_1 * np.outer(p_c, p_c) + c_mu * (y.T * w * np.where(w < 0, n / sphere(z), 1)) @ y
        )
        sigma *= np.exp(c_s / (1 + c_s) * (np.linalg.norm(p_s) / chi - 1))
        ours = strategy.frame
        assert (ours[0], ours[1].T @ ours[1], ours[2]) == tuple(map(pytest.approx, (mean, covariance, sigma)))


def test_the_model_saves_most_evaluations_on_a_quadratic():
    fun = rotated_ellipsoid(8)
    plain, modelled = (
        drive(kind(stream(), np.zeros(8), np.full(8, 0.8), 0.2, 10), fun, 600) for kind in (CMA, ModelledCMA)
    )
    assert modelled.best < 1e-12 < 1e-2 < plain.best


def test_cma_reaches_an_optimum_in_a_corner():
    assert (
        drive(CMA(stream(), np.zeros(5), np.full(5, 0.5), 0.25, 8), lambda x: x @ [1, 1, -1, -1, 1] + 2, 3000).best
        < 1e-12
    )


@pytest.mark.slow
def test_cma_turns_diagonal_and_still_learns_scales_at_a_thousand_variables():
    scales = np.logspace(0, 2, 1000)
    strategy = drive(
        CMA(stream(), np.zeros(1000), np.full(1000, 0.5), 0.1, 24), lambda x: sphere((x - 0.3) * scales), 80_000
    )
    learnt = strategy.frame[1]
    assert learnt.shape == (1, 1000)
    assert np.corrcoef(np.log(learnt[0]), np.log(scales))[0, 1] < -0.8


@pytest.mark.parametrize("size", [1, 10, 130])
def test_flips_solve_a_separable_function_with_many_optima(size):
    def rastrigin(x):
        z = 10 * (x - 0.37)
        return np.sum(z * z + 10 - 10 * np.cos(2 * np.pi * z), axis=-1)

    start = np.full(size, 0.9)
    assert drive(Flips(stream(), np.zeros(size), start, rastrigin(start)), rastrigin, 500 * size).best < 1e-3


@pytest.mark.parametrize("refined", [False, True])
def test_evolution_shrinks_to_four_over_its_length(refined):
    sizes, evolution = [], SRTDE(stream(), 5, 100, 10_000, refined)
    drive(evolution, lambda x: sizes.append(len(x)) or rotated_ellipsoid(5)(x), 10**6)
    expected = [max(4, int(100 - 96 * spent / 10_000)) for spent in np.cumsum([0, *sizes[:-1]])]
    assert sizes == expected
    assert evolution.best < 1e-10


@pytest.mark.parametrize("algorithm", ["ipop", "lsrtde"])
def test_the_parts_work_as_algorithms(algorithm):
    result = minimize(rotated_ellipsoid(5), [(-3, 1)] * 5, algorithm=algorithm, max_fes=20_000, seed=1, batch=True)
    assert result.fun < 1e-10


def test_cell_centres_move_grid_genes_and_choices_only():
    points = np.array([[0.0, 0.49, 0.123], [1.0, 0.5, 1.0]])
    assert cell_centres(points, np.array([4.0, -2.0, 0.0])).tolist() == [[0.125, 0.25, 0.123], [0.875, 0.75, 1.0]]


def test_settled_cells_are_held_while_the_real_variables_are_finished():
    cells, optimum = np.array([5.0, 0.0, 10.0, 0.0]), np.array([0.3, 0.6, 0.75, 0.2])
    search = Settling(source := stream(), cells, CMA(source, cells, np.full(4, 0.5), 0.2, 8))
    for _ in range(100):
        if not search.converged:
            points = search.ask()
            search.tell(points, ((cell_centres(points, cells) - optimum) ** 2).sum(axis=1))
    assert (np.floor(points[:, [0, 2]] * [5, 10]) == [1, 7]).all()
    assert search.best < 1e-20
