"""The Gaussian process, against finite differences and known functions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from cnrga_cli.gp import transforms
from cnrga_cli.gp.fitting import Fitter
from cnrga_cli.gp.gaussian_process import Ensemble, Inputs, log_warp
from cnrga_cli.gp.hyperparameters import Hyperparameters
from cnrga_cli.gp.likelihood import negative_log_posterior
from cnrga_cli.gp.regression import fit_output
from cnrga_cli.gp.training_set import MOST_ROWS, TrainingSet
from cnrga_cli.problem.bounds import read_variables
from cnrga_cli.problem.unit_cube import UnitCube


def scattered(count, size=2):
    return np.random.default_rng(0).random((count, size))


@pytest.mark.parametrize("is_gaussian", [False, True])
@pytest.mark.parametrize("shape", [(3,), (3, 3)])
def test_the_posteriors_gradient_agrees_with_differences(shape, is_gaussian):
    rng = np.random.default_rng(0)
    offsets = rng.uniform(-1, 1, (15, 3))
    inputs = Inputs(offsets, np.zeros(3), counts=rng.integers(1, 4, 15))
    outputs = np.sin(3 * offsets).sum(axis=1)
    start = Hyperparameters(rng.normal(0, 0.3, shape), log_inverse_length=0.3, log_nugget=-5, is_gaussian=is_gaussian)

    def loss(vector):
        return negative_log_posterior(start.with_vector(vector), inputs, outputs, anisotropy_prior=1.5)

    differences = approx_fprime(start.as_vector(), lambda vector: loss(vector)[0], 1e-6)
    assert loss(start.as_vector())[1] == pytest.approx(differences, abs=1e-3)


@pytest.mark.parametrize("kappas", [(0, 0), (-1, 0.5)])
def test_the_confidence_bounds_gradients_agree_with_differences(kappas):
    offsets = np.random.default_rng(0).uniform(-1, 1, (15, 3))
    curvature = np.array([0.3, 0, 0.2])
    forms = [Inputs(log_warp(offsets, curvature), curvature)]
    outputs = np.sin(3 * offsets).sum(axis=1)
    models = [Fitter(3, transforms.identity, full).fit(forms, outputs, tune=True) for full in (True, False)]
    ensemble = Ensemble([replace(models[0], is_gaussian=True), replace(models[1], is_gaussian=False)], np.zeros(3), 1.0)
    at = np.array([0.1, 0.2, -0.3])
    kappas = np.array(kappas, float)
    bounds, gradients = ensemble.confidence_bounds(at, kappas)
    differences = approx_fprime(at, lambda offset: ensemble.confidence_bounds(offset, kappas)[0], 1e-6)
    assert gradients == pytest.approx(differences, rel=1e-4, abs=1e-4)
    means, deviations = ensemble.predict(at[None])
    assert bounds == pytest.approx((means + kappas * deviations)[0])


@pytest.mark.parametrize("family", [transforms.of_objective, transforms.of_excess])
def test_each_transforms_jacobian_agrees_with_its_slopes(family):
    """The values lie close together, so the transformed ones show the slopes."""
    values = np.linspace(-0.3, 1, 4001) + (0.5 if family is transforms.of_objective else 0)
    for transformed, log_jacobian, _ in family(values):
        slopes = np.gradient(transformed, values, edge_order=2)
        assert log_jacobian == pytest.approx(np.log(slopes).sum(), rel=1e-3, abs=1e-3)


def prediction_error(fun, bounds, count, full_metric=True):
    """Of `fit_output`, as a share of the function's spread."""
    cube = UnitCube(read_variables(bounds))
    points = scattered(count + 200, cube.size)
    values = np.array([fun(cube.design(point)) for point in points])
    model = fit_output(cube.zeros, points[:count], values[:count], np.full(cube.size, 0.5), full_metric, noisy=False)
    return abs(model.predict(points[count:])[0] - values[count:]).mean() / values.std()


def test_polynomial_terms_learn_a_quadratic_from_few_results():
    matrix = np.random.default_rng(0).normal(size=(4, 4))
    assert prediction_error(lambda x: x @ matrix @ x, [(-1, 1)] * 4, count=17) < 1e-5


def test_the_log_warp_learns_a_logarithm_from_few_results():
    assert prediction_error(lambda x: np.log(x).sum(), [(0.01, 1)] * 3, count=8) < 1e-3


def test_the_full_metric_follows_a_slanted_ridge():
    def ridge(x):
        return np.sin(7 * (x[0] - x[1]))

    full, stretched = (prediction_error(ridge, [(-0.5, 0.5)] * 2, 20, full_metric) for full_metric in (True, False))
    assert full < stretched / 3


def test_too_many_results_are_pooled_into_means():
    points = scattered(500)
    (inputs,), values = TrainingSet(points, np.zeros(2), 1.0, np.full(2, np.inf)).of(points.sum(axis=1))
    assert len(values) == MOST_ROWS
    assert inputs.counts.sum() == 500
    assert values == pytest.approx(inputs.offsets.sum(axis=1))
