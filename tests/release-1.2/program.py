"""Run under cnrga 1.2.0, in this folder, it wrote the journal and the pickle here. Never run it again."""

import pickle
from pathlib import Path

from cnrga_cli import CNrBO, minimize

VARIABLES = {"width": (1, 5), "plies": {"low": 1, "high": 9, "step": 1}, "wood": {"choices": ["oak", "pine"]}}


def beam(x):
    return x["width"] + x["plies"] + (x["wood"] == "oak"), [9 - x["width"] * x["plies"]]


def call(fun, max_fes):
    options = {"constraints": ["sag"], "seed": 1, "journal": "journal.csv"}
    return minimize(fun, VARIABLES, algorithm="cnrbo", max_fes=max_fes, **options)


def carry_on(lab, count):
    for _ in range(count):
        (x,) = lab.ask()
        value, constraints = beam(x)
        lab.tell([x], [value], [constraints])


if __name__ == "__main__":
    call(beam, 7)
    lab = CNrBO(VARIABLES, constraints=["sag"], seed=1)
    carry_on(lab, 7)
    Path("lab.pickle").write_bytes(pickle.dumps((lab, lab.ask(), lab.x)))
