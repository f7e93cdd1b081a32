from pathlib import Path


def beam(x):
    load = float(Path(__file__).with_name("load.txt").read_text())
    return (x["w"] - load) ** 2 + load
