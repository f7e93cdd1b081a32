"""Five designs from stock parts. Each function takes a dict, and gives its value and its constraints, at most 0."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Outputs = tuple[float, list[float]]


class StockProblem(NamedTuple):
    function: Callable[[dict[str, float]], Outputs]
    variables: dict[str, Any]
    constraints: int


def buck_converter(x: dict[str, float]) -> Outputs:
    """From 24 V to 5 V at 3 A. The least volume, with limits on the ripples, a load step's dip and the loss."""
    inductance, output, supply = (1e-6 * x[name] for name in ("L", "Cout", "Cin"))
    frequency = 1e3 * x["f"]
    duty = 5 / 24
    ripple = 5 * (1 - duty) / (inductance * frequency)
    resistance = 0.25 / x["Cout"] ** 0.7
    output_ripple = ripple * (resistance + 1 / (8 * frequency * output))
    dip = 2 / (2 * math.pi * frequency / 10 * output) + inductance * 2**2 / (2 * 5 * output)
    input_ripple = 3 * duty * (1 - duty) / (frequency * supply)
    loss = 9 * (0.02 + 0.004 * x["L"] ** 0.8) + 1.1e-6 * frequency + 0.05 * ripple**2
    volume = 0.09 * x["L"] ** 0.75 + 0.012 * x["Cout"] + 0.04 * x["Cin"]
    return volume, [ripple / 1.2 - 1, output_ripple / 0.015 - 1, dip / 0.2 - 1, input_ripple / 0.15 - 1, loss / 1.0 - 1]


def plate_girder(x: dict[str, float]) -> Outputs:
    """A span of 14 m under 45 kN/m, welded from plates in mm. The least area of its section."""
    span, load = 14_000, 45
    height, web, width, flange = x["height"], x["web"], x["width"], x["flange"]
    inertia = web * height**3 / 12 + width * flange * (height + flange) ** 2 / 2
    stress = load * span**2 / 8 * (height / 2 + flange) / inertia
    shear = load * span / 2 / (web * height)
    sag = 5 * load * span**4 / (384 * 210e3 * inertia)
    ratios = [stress / 200, shear / 110, sag / 40, height / web / 124, width / flange / 20, span / 4 / width / 16]
    return web * height + 2 * width * flange, [ratio - 1 for ratio in ratios]


#: For each pipe of a branched main: the pipe that feeds it, its length in m, and the l/s drawn at its end.
_PIPES = ((None, 900, 12), (0, 700, 18), (1, 650, 25), (2, 500, 9), (0, 800, 14), (4, 600, 20), (1, 750, 11))


def water_main(x: dict[str, float]) -> Outputs:
    """The cheapest pipes that lose at most 25 m of head on the way to any end, by Hazen and Williams."""
    flows = [float(drawn) for _, _, drawn in _PIPES]
    for pipe in reversed(range(1, len(_PIPES))):
        flows[_PIPES[pipe][0] or 0] += flows[pipe]
    losses: list[float] = []
    cost = 0.0
    for pipe, (feeder, length, _) in enumerate(_PIPES):
        bore = x[f"d{pipe}"] / 1000
        own = 10.67 * length * (flows[pipe] / 1000 / 130) ** 1.852 / bore**4.87
        losses.append(own + (0 if feeder is None else losses[feeder]))
        cost += length * bore**1.4
    return cost, [losses[end] / 25 - 1 for end in (3, 5, 6)]


def stepped_mast(x: dict[str, float]) -> Outputs:
    """Three tubes of 4 m under wind, from the base up. The least mass, with limits on stress, sway and denting."""
    mass = sway = 0.0
    ratios = []
    for tube in range(3):
        diameter, wall = x[f"D{tube}"], x[f"t{tube}"]
        inertia = math.pi / 64 * (diameter**4 - (diameter - 2 * wall) ** 4)
        lever = 12_000 - 4000 * tube
        mass += 7.85e-6 * 4000 * math.pi * (diameter - wall) * wall
        sway += 6000 * (lever**3 - (lever - 4000) ** 3) / (3 * 210e3 * inertia)
        ratios += [6000 * lever * diameter / 2 / inertia / 180, diameter / wall / 60]
    return mass, [ratio - 1 for ratio in (*ratios, sway / 240)]


def active_low_pass(x: dict[str, float]) -> Outputs:
    """A third-order Sallen-Key filter, in kΩ and nF. The least gain at 5 kHz, within 0.5 dB up to 1 kHz."""
    s = 2j * math.pi * np.array([150, 300, 450, 600, 750, 875, 1000, 5000]) * 1e-6
    second_order = 1 + s * x["C2"] * (x["R1"] + x["R2"]) + s**2 * x["R1"] * x["R2"] * x["C1"] * x["C2"]
    *passed, stopped = (-20 * np.log10(abs(second_order * (1 + s * x["R3"] * 10)))).tolist()
    return stopped, [*(gain / 0.5 - 1 for gain in passed), *(-gain / 0.5 - 1 for gain in passed)]


def _series(low: float, high: float, series: str) -> dict[str, Any]:
    return {"low": low, "high": high, "series": series}


_PLATES = {"values": [5, 6, 8, 10, 12, 15, 18, 20, 22, 25, 30, 35, 40], "scale": "log"}
_BORES = {"values": [63, 75, 90, 110, 125, 140, 160, 180, 200, 225, 250, 280, 315, 355, 400], "scale": "log"}
_TUBES = {"values": [114.3, 139.7, 168.3, 193.7, 219.1, 244.5, 273, 323.9, 355.6, 406.4], "scale": "log"}
_WALLS = {"values": [2.6, 3.2, 3.6, 4, 4.5, 5, 5.6, 6.3, 7.1, 8, 10], "scale": "log"}
PROBLEMS = {
    "buck converter": StockProblem(
        buck_converter,
        {
            "L": _series(1, 100, "E12"),
            "Cout": _series(10, 470, "E6"),
            "Cin": _series(1, 47, "E6"),
            "f": {"low": 100, "high": 2000, "scale": "log"},
        },
        5,
    ),
    "plate girder": StockProblem(
        plate_girder,
        {
            "height": {"values": [500, 600, 700, 750, 800, 900, 1000, 1100, 1200, 1250, 1400, 1500]},
            "web": _PLATES,
            "width": {"values": [150, 180, 200, 220, 250, 280, 300, 350, 400, 450, 500]},
            "flange": _PLATES,
        },
        6,
    ),
    "water main": StockProblem(water_main, {f"d{pipe}": _BORES for pipe in range(len(_PIPES))}, 3),
    "stepped mast": StockProblem(
        stepped_mast,
        {f"{name}{tube}": values for tube in range(3) for name, values in (("D", _TUBES), ("t", _WALLS))},
        7,
    ),
    "active low-pass": StockProblem(
        active_low_pass,
        {
            **{name: _series(3.3, 47, "E24") for name in ("R1", "R2", "R3")},
            "C1": _series(10, 220, "E12"),
            "C2": _series(1, 10, "E12"),
        },
        14,
    ),
}
