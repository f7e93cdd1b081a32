"""Fits to simulated measurements: how often a standard error is given, and how often it covers the truth."""

import zlib
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cnrga_cli import minimize
from cnrga_cli.arrays import Floats
from experiments.costly.runs import Job, kept_or_run

SEEDS = range(1, 13)
EVALUATIONS_A_PARAMETER = 15
#: Constant noise is this share of the largest value, and proportional noise this share of each.
CONSTANT_NOISE = 0.01
PROPORTIONAL_NOISE = 0.03
#: How many points the model gives.
POINTS = {"fine": 400, "coarse": 8}
#: The noise, and the `sd` that the fit is given.
WEIGHTS = {"constant": None, "proportional": "3%", "proportional, unweighted": None}


class Model(NamedTuple):
    curve: Callable[[Floats, dict[str, float]], Floats]
    truth: dict[str, float]
    #: Gives a number of places from the first measurement to the last.
    places: Callable[[int], Floats]
    measurements: int


MODELS = {
    "decay": Model(
        lambda t, p: p["height"] * np.exp(-p["rate"] * t),
        {"height": 3, "rate": 1.2},
        lambda count: np.linspace(0, 3, count),
        20,
    ),
    "saturation": Model(
        lambda s, p: p["most"] * s / (p["half"] + s),
        {"most": 12, "half": 0.8},
        lambda count: np.linspace(0.05, 6, count),
        16,
    ),
    "intermediate": Model(
        lambda t, p: p["start"] * p["k1"] / (p["k1"] - p["k2"]) * (np.exp(-p["k2"] * t) - np.exp(-p["k1"] * t)),
        {"start": 90, "k1": 0.5, "k2": 0.05},
        lambda count: np.linspace(0.3, 50, count),
        30,
    ),
    "low-pass": Model(
        lambda f, p: p["gain"] / np.hypot(1, f / p["corner"]),
        {"gain": 2, "corner": 1600},
        lambda count: np.geomspace(20, 1e5, count),
        25,
    ),
    "peak": Model(
        lambda x, p: p["base"] + p["height"] / (1 + ((x - p["centre"]) / p["width"]) ** 2),
        {"base": 0.3, "height": 5, "centre": 4.2, "width": 1.1},
        lambda count: np.linspace(0, 10, count),
        40,
    ),
}


def run(job: Job) -> dict[str, Any]:
    model = MODELS[job.problem]
    rng = np.random.default_rng([job.seed, zlib.crc32(f"{job.problem} {job.row}".encode())])
    measured_at = model.places(model.measurements)
    exact = model.curve(measured_at, model.truth)
    noise = CONSTANT_NOISE * exact.max() if job.row == "constant" else PROPORTIONAL_NOISE * exact
    fit = {"data": {"x": measured_at, "y": rng.normal(exact, noise)}, "along": "x", "sd": WEIGHTS[job.row]}
    # Each range spans a factor of three, and has the truth anywhere in its middle.
    lows = {name: value / 3 ** rng.uniform(0.25, 0.75) for name, value in model.truth.items()}
    places = model.places(POINTS[job.contender])
    with threadpool_limits(1):
        result = minimize(
            lambda parameters: {"x": places, "y": model.curve(places, parameters)},
            {name: (low, 3 * low) for name, low in lows.items()},
            fit=fit,
            algorithm="cnrbo",
            max_fes=job.budget,
            seed=job.seed,
        )
    given = {name: error for name, error in result.standard_errors.items() if error > 0}
    return job._asdict() | {
        "has_all": len(given) == len(model.truth),
        "given": len(given),
        "covered": sum(abs(result.x[name] - model.truth[name]) <= 2 * error for name, error in given.items()),
    }


def results(seeds: range = SEEDS) -> pd.DataFrame:
    jobs = [
        Job(curve, "{}", noise, name, seed, EVALUATIONS_A_PARAMETER * len(MODELS[name].truth))
        for seed, curve, noise, name in product(seeds, POINTS, WEIGHTS, MODELS)
    ]
    return kept_or_run("fitting, coverage", jobs, run)


def main(seeds: range = SEEDS) -> None:
    runs = results(seeds)
    totals = runs.groupby(["contender", "row"], sort=False).agg(
        fits=("has_all", "size"),
        with_all_errors=("has_all", "mean"),
        given=("given", "sum"),
        covered=("covered", "sum"),
    )
    print(totals.assign(coverage=totals.covered / totals.given).round(3))
    print(f"{len(runs)} fits give {runs.given.sum()} errors, and {runs.covered.sum() / runs.given.sum():.1%} cover.")


if __name__ == "__main__":
    main()
