"""A user's program. Run under cnrga 1.5.2 with `store`, in this folder, it wrote the pickles and the journal here."""

import pickle
import sys
from pathlib import Path

from cnrga_cli import CNrBO, CNrGALRU, minimize

VARIABLES = {"depth": (1, 5), "width": {"low": 1, "high": 3, "step": 0.5}}
LIMITS = {"sag": {"max": 10}}


def beam(x):
    return x["depth"] * x["width"], {"sag": 100 / (x["width"] * x["depth"] ** 2)}


def with_lab(lab, steps):
    for _ in range(steps):
        (x,) = lab.ask()
        mass, outputs = beam(x)
        lab.tell([x], [mass], [outputs])
    return lab


def with_ga(ga, generations):
    for _ in range(generations):
        points = ga.ask()
        ga.tell(points, (points**2).sum(axis=1))
    return ga


def with_journal(budget):
    return minimize(beam, VARIABLES, constraints=LIMITS, algorithm="cnrbo", max_fes=budget, seed=1, journal="beam.csv")


def new_ga():
    return CNrGALRU([(-5, 5)] * 2, seed=1, population=10, memory_threshold=20)


if sys.argv[1:] == ["store"]:
    lab = with_lab(CNrBO(VARIABLES, constraints=LIMITS, rules=["width < depth"], seed=1), 6)
    lab.ask()
    Path("lab.pickle").write_bytes(pickle.dumps(lab))
    Path("ga.pickle").write_bytes(pickle.dumps(with_ga(new_ga(), 3)))
    with_journal(8)
else:
    lab = pickle.loads(Path("lab.pickle").read_bytes())
    print(lab.nfev, round(with_lab(lab, 30).fun, 3))
    print(with_ga(pickle.loads(Path("ga.pickle").read_bytes()), 3).fun == with_ga(new_ga(), 6).fun)
    print(round(with_journal(20).fun, 3))
