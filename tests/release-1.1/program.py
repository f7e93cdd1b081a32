"""A user's program, written against cnrga 1.1.0. That release made the files beside it. Never regenerate them.

`python program.py` made the journals, the pickles and expected.json. The folder `results` came from
`cnrga run NAME.yaml`, for each config here.
"""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np

import cnrga_cli
from cnrga_cli import minimize

BOX = [(-5, 5)] * 2
CLASSES = ["CNrGA", "CNrGALRU", "CNrGARandom", "RGA", "SPSO2011", "LSHADE", "RandomSearch"]
MIXED = {
    "a": (0, 1),
    "n": {"low": 1, "high": 9, "step": 1},
    "r": {"low": 1e-3, "high": 10, "scale": "log"},
    "s": {"choices": ["x", "y z", 3]},
}


def bowl(x):
    return (x[0] - 1) * (x[0] - 1) + abs(x[1])


def mixed(x):
    if x["n"] == 4:
        raise ValueError("no mesh")
    return abs(x["a"] - 0.3) + x["n"] * x["r"] + (x["s"] != 3), [0.5 - x["a"]]


def highest(x):
    return -x["a"] + x["b"]


def sampler(fun, bounds, max_fes, rng):
    while True:
        fun(rng.uniform(*bounds.T, (3, 2)))


def store(name, thing):
    Path("pickles", f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(thing), mtime=0))


class Checkpointing(cnrga_cli.CNrGALRU):
    """Inside `minimize` it holds the named variables too."""

    def tell(self, points, values):
        super().tell(points, values)
        store("subclass", vars(self))


def thirds(step):
    return {"a": {"low": 0, "high": 1, "step": step}, "b": (0, 1)}


CONSTRAINED = {"constraints": ["g"], "on_error": "worst"}
CALLS = {
    "plain": (bowl, BOX, {"population": 8}),
    "one-start": (bowl, BOX, {"algorithm": "cnrma", "x0": [1, 2]}),
    "many-starts": (bowl, BOX, {"algorithm": "rga", "population": 6, "x0": np.linspace([-4, 4], [4, -3], 9)}),
    "table": (mixed, MIXED, {"algorithm": "cnrma", "x0": "earlier.csv", **CONSTRAINED}),
    "from-journal": (mixed, MIXED, {"population": 6, "x0": "journals/table.csv", **CONSTRAINED}),
    "own-loop": (bowl, BOX, {"algorithm": sampler, "x0": [[0, 0], [1, 1]]}),
    "whole": (bowl, BOX, {"algorithm": "lshade", "population_factor": 4, "integrality": [True, False]}),
    "thirds": (highest, thirds(1 / 3), {"population": 6}),
    "elevenths": (highest, thirds(1 / 11), {"population": 6}),
}


def call(name, watch=lambda fun: fun, **changes):
    fun, bounds, options = CALLS[name]
    result = minimize(watch(fun), bounds, **{"max_fes": 40, "seed": 1, **options, **changes})
    return [result.fun, result.x if isinstance(result.x, dict) else result.x.tolist(), result.nfev, result.nit]


def carry_on(optimizer, evaluations):
    while optimizer.nfev < evaluations:
        points = optimizer.ask(7)
        optimizer.tell(points, [bowl(x) for x in points])
    return [optimizer.fun, points.tolist()]


if __name__ == "__main__":
    expected = {name: call(name, journal=f"journals/{name}.csv") for name in CALLS}
    Path("pickles").mkdir()
    np.empty = np.zeros  # so that unused room in the pickles holds nothing of this process
    for name in CLASSES:
        archive = {} if name.startswith("CNr") else {"non_revisiting": "lru"}
        optimizer = getattr(cnrga_cli, name)(BOX, seed=1, max_fes=300, memory_threshold=50, **archive)
        carry_on(optimizer, 130)
        store(name, optimizer)
        expected[name] = carry_on(optimizer, 300)
    store("CMAES", cnrga_cli.CMAES(BOX, seed=1))
    minimize(mixed, MIXED, algorithm=Checkpointing, population=6, max_fes=12, seed=1, **CONSTRAINED)
    Path("expected.json").write_text(json.dumps(expected) + "\n")
