"""A user's program. Run under cnrga 1.10.1 with `store`, in this folder, it wrote the pickles and the journals here."""

import pickle
import sys
from dataclasses import dataclass
from pathlib import Path

from cnrga_cli import CNrBO, CNrGALRU, minimize


@dataclass
class Load:
    size: float


calls = []


def beam(x, load):
    calls.append(x)
    return (x[0] - load.size) ** 2 + load.size


def with_journal(algorithm, budget):
    journal = f"{algorithm}.csv"
    return minimize(beam, [(0, 10)], args=(Load(2),), algorithm=algorithm, max_fes=budget, seed=1, journal=journal)


def with_lab(lab, steps):
    for _ in range(steps):
        (x,) = lab.ask()
        lab.tell([x], [(x["w"] - 2) ** 2 + 2])
    return lab


def with_ga(ga, generations):
    for _ in range(generations):
        points = ga.ask()
        ga.tell(points, (points**2).sum(axis=1))
    return ga


def new_ga():
    return CNrGALRU([(-5, 5)] * 2, seed=1, population=10, memory_threshold=20)


if sys.argv[1:] == ["store"]:
    Path("lab.pickle").write_bytes(pickle.dumps(with_lab(CNrBO({"w": (0, 10)}, seed=1), 4)))
    Path("ga.pickle").write_bytes(pickle.dumps(with_ga(new_ga(), 3)))
    with_journal("cnrbo", 6)
    with_journal("cnrma", 20)
else:
    lab = pickle.loads(Path("lab.pickle").read_bytes())
    print(lab.nfev, round(with_lab(lab, 10).fun, 3))
    print(with_ga(pickle.loads(Path("ga.pickle").read_bytes()), 3).fun == with_ga(new_ga(), 6).fun)
    print(round(with_journal("cnrbo", 16).fun, 3), with_journal("cnrma", 30).nfev, len(calls))
