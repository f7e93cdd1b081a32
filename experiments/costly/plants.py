"""Four more problems with equalities, in the units that an engineer would use. Each must again hold within 1e-4.

Their terms are watts, pascals or kilograms an hour by the thousand, so that takes up to ten digits. The ranges
are wide, and parts of them make no physical sense.
"""

from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from experiments.costly.balances import balance
from experiments.costly.problem import Problem

PLANTS: dict[str, Problem] = {}


def _log_mean(one: Floats, other: Floats) -> Floats:
    """Where the temperatures cross, it is that of their distances."""
    one = abs(one) + 1e-8
    other = abs(other) + 2e-8
    return (one - other) / np.log(one / other)


@balance(
    PLANTS,
    [0] * 3 + [0] * 3 + [300, 300, 300, 330, 360],
    [1.5e6] * 3 + [400] * 3 + [450, 450, 400, 480, 560],
    5986.9136,
)
def heaters(x: Floats) -> tuple[float, Any]:
    """Three hot streams heat a cold one from 300 K to 450 K, one after another. The least cost of the areas."""
    duties, areas, between, outlets = np.split(x, [3, 6, 8])
    cold = np.concatenate([[300], between, [450]])
    inlets = np.array([400, 480, 560])
    differences = _log_mean(inlets - cold[1:], outlets - cold[:-1])
    residuals = [
        *(duties - 1e4 * np.diff(cold)),
        *(duties - np.array([1.2e4, 8e3, 6e3]) * (inlets - outlets)),
        *(duties - np.array([500, 300, 120]) * areas * differences),
    ]
    return (20 * areas + 100 * areas**0.8).sum(), residuals


@balance(PLANTS, [0] * 6 + [0, 300, 0.1], [2e4] * 6 + [0.95, 400, 50], 2580.7815)
def recycle(x: Floats) -> tuple[float, Any]:
    """A reactor, a separator and a recycle with a purge make 2,000 kg/h. The least cost of feed, volume and recycle."""
    feed, inflow, unreacted, waste, returned, purged, share, temperature, volume = x
    rates = np.array([4e3, 3e2]) * np.exp(np.array([5000, 9000]) * (1 / 350 - 1 / temperature))
    product, by_product = rates * volume * unreacted / (inflow + 1)
    residuals = [
        inflow - feed - returned,
        inflow - unreacted - product - by_product,
        product - 2000,
        waste - by_product,
        returned - share * unreacted,
        purged - (1 - share) * unreacted,
    ]
    return feed + 150 * volume + 0.2 * returned, residuals


@balance(PLANTS, [0] * 4 + [1e5] * 3 + [0.02] * 2 + [0], [0.2] * 4 + [2e6] * 3 + [0.3] * 2 + [5e5], 86830.128)
def pumping(x: Floats) -> tuple[float, Any]:
    """A pump feeds two tanks through a main and two branches, with a spill. The least cost of power and pipes."""
    main, upper, lower, spill, outlet, fork, valve, main_bore, upper_bore, power = x

    def drop(flow: float, length: float, bore: float) -> float:
        return 16 * length * flow**2 / bore**5

    residuals = [
        1e3 * (main - upper - lower - spill),
        1e3 * (upper - 0.03),
        0.7 * power - main * (outlet - 1e5),
        outlet - fork - drop(main, 300, main_bore),
        fork - 4e5 - drop(upper, 200, upper_bore),
        fork - valve - drop(lower, 100, 0.1),
        valve - 2e5 - 2e8 * lower**2,
        1e3 * (spill - 1e-5 * np.sqrt(outlet - 1e5)),
    ]
    return power + 4e5 * main_bore**1.5 + 3e5 * upper_bore**1.5, residuals


@balance(PLANTS, [0] * 3 + [0] * 2 + [0] * 3 + [325, 325], [1e4] * 3 + [1e4] * 2 + [500] * 3 + [390, 390], 7822.3921)
def evaporators(x: Floats) -> tuple[float, Any]:
    """Three effects, each heated by the vapour of the last, boil down 10,000 kg/h. The least cost of area and steam."""
    vapours, (steam, liquor), areas, between = np.split(x, [3, 5, 8])
    temperatures = np.concatenate([[394], between, [325]])
    latent_heats = 2500 - 2.4 * (temperatures - 273)
    duties = np.append(steam, vapours[:2]) * latent_heats[:3] / 3.6
    inflows = np.array([1e4, liquor, liquor - vapours[1]])
    warming = 4 * inflows * (temperatures[1:] - np.append(300, between)) / 3.6
    residuals = [
        liquor + vapours[0] - 1e4,
        vapours.sum() - 8000,
        *(duties - warming - vapours * latent_heats[1:] / 3.6),
        *(duties + np.array([3000, 2000, 1100]) * areas * np.diff(temperatures)),
    ]
    return 30 * areas.sum() + steam, residuals
