"""Five made-up experiments. Each has the shape of a real one, and a formula for its true results."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

Recipe = dict[str, Any]


class Response(NamedTuple):
    #: The keys of its problem in a config.
    problem: dict[str, Any]
    truth: Callable[[Recipe], dict[str, float]]
    #: The standard deviation of each output at the high level of noise: about 5% of its best value, or an eighth of
    #: its limit.
    noise: dict[str, float]


def _coupling(x: Recipe) -> dict[str, float]:
    """A catalysed reaction whose product decays in the heat."""
    speed, harshness = {"dioxane": (1, 1), "DMF": (1.3, 2.2), "toluene": (0.55, 0.7)}[x["solvent"]]
    rate = 0.12 * math.exp((x["temp"] - 80) / 22) * x["pd"] ** 0.7 * speed
    surviving = math.exp(-0.006 * math.exp((x["temp"] - 80) / 14) * x["time"] * harshness)
    return {
        "yield": 88 * (1 - math.exp(-rate * x["time"])) * surviving * (1 - 0.025 * x["pd"]),
        "impurity": 0.3 + 0.35 * x["pd"] + 9 * (1 - surviving),
    }


def _fermentation(x: Recipe) -> dict[str, float]:
    """A culture with an optimum of acidity, a cliff of heat, and inhibition by its own feed."""
    acidity = math.exp(-(((x["pH"] - 6.3) / 1.3) ** 2))
    warmth = math.exp((x["temp"] - 33) / 12) / (1 + math.exp((x["temp"] - 37) / 1.8))
    feed = x["sugar"] / (12 + x["sugar"] + x["sugar"] ** 2 / 110)
    air = 1 - math.exp(-x["stirring"] / 220) - (x["stirring"] / 1600) ** 2
    return {"titre": 45 * acidity * warmth * feed * air}


def _adhesive(x: Recipe) -> dict[str, float]:
    """An epoxy that gains strength from its cure and its filler, and must still flow."""
    cure = 1 - math.exp(-x["minutes"] / 35 * math.exp((x["oven"] - 110) / 30))
    balance = math.exp(-(((x["hardener"] - 0.95) / 0.4) ** 2))
    scorch = 1 / (1 + math.exp((x["oven"] - 155) / 12))
    return {
        "strength": 26 * cure * balance * scorch * (1 + 0.03 * x["filler"] - 0.0004 * x["filler"] ** 2),
        "viscosity": 9 * math.exp(x["filler"] / 22) / (0.5 + 0.5 * x["hardener"]),
    }


def _coating(x: Recipe) -> dict[str, float]:
    """A spin-coated film that should be smooth, and of a given thickness."""
    drying = {"acetone": 1.6, "ethanol": 1.15, "anisole": 0.8}[x["solvent"]]
    thickness = 42 * x["solids"] ** 1.2 * drying**0.5 * (1000 / x["speed"]) ** 0.5
    streaks = 1.5 * drying * (x["solids"] / 4) + 2500 / x["speed"]
    return {"roughness": 1 + streaks + ((x["anneal"] - 120) / 45) ** 2, "thickness": thickness}


def _crystals(x: Recipe) -> dict[str, float]:
    """A crystallisation in which a larger harvest traps more impurity."""
    dissolved = 0.12 * math.exp(x["cold"] / 22) * math.exp(-1.4 * x["antisolvent"])
    harvest = 100 * (1 - dissolved) * (1 - math.exp(-x["hours"] / 2.5))
    trapped = 1 + 7 * x["antisolvent"] ** 2 + 9 * (40 - x["cold"]) / 40 / (1 + x["hours"] / 4)
    return {"harvest": harvest, "purity": 100 - trapped - 0.15 * x["hours"]}


RESPONSES = {
    "coupling": Response(
        {
            "variables": {
                "temp": {"low": 40, "high": 120, "step": 1},
                "time": {"low": 1, "high": 24, "step": 0.5},
                "pd": {"low": 0.2, "high": 5, "step": 0.1},
                "solvent": {"choices": ["dioxane", "DMF", "toluene"]},
            },
            "objectives": {"yield": "max"},
            "constraints": {"impurity": {"max": 2}},
        },
        _coupling,
        {"yield": 4, "impurity": 0.25},
    ),
    "fermentation": Response(
        {
            "variables": {"pH": [4.5, 8.5], "temp": [22, 42], "sugar": [5, 120], "stirring": [100, 1000]},
            "objectives": {"titre": "max"},
        },
        _fermentation,
        {"titre": 1},
    ),
    "adhesive": Response(
        {
            "variables": {
                "oven": {"low": 70, "high": 180, "step": 5},
                "minutes": {"low": 10, "high": 120, "step": 5},
                "hardener": [0.5, 1.5],
                "filler": [0, 45],
            },
            "objectives": {"strength": "max"},
            "constraints": {"viscosity": {"max": 20}},
        },
        _adhesive,
        {"strength": 1.7, "viscosity": 2.5},
    ),
    "coating": Response(
        {
            "variables": {
                "speed": {"low": 800, "high": 6000, "step": 100},
                "solids": [1, 10],
                "anneal": {"low": 60, "high": 200, "step": 5},
                "solvent": {"choices": ["acetone", "ethanol", "anisole"]},
            },
            "objectives": {"roughness": "min"},
            "constraints": {"thickness": {"min": 160}},
        },
        _coating,
        {"roughness": 0.2, "thickness": 20},
    ),
    "crystals": Response(
        {
            "variables": {"cold": [0, 40], "antisolvent": [0, 1], "hours": [1, 12]},
            "objectives": {"harvest": "max", "purity": "max"},
        },
        _crystals,
        {"harvest": 4, "purity": 0.5},
    ),
}
