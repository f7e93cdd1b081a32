"""Seven problems with four to ten nonlinear equalities, such as heat and mass balances. Each must hold within 1e-4.

Their best values are those that SLSQP finds from many starts, with the equalities held exactly.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from experiments.costly.problem import Outcome, Problem

TOLERANCE = 1e-4
BALANCES: dict[str, Problem] = {}

#: From a design to its value, and the residuals of its equalities.
Balance = Callable[[Floats], tuple[float, Any]]


def balance(problems: dict[str, Problem], low: Any, high: Any, best: float) -> Callable[[Balance], Balance]:
    def register(residuals_of: Balance) -> Balance:
        def fun(x: Floats) -> Outcome:
            value, residuals = residuals_of(x)
            return value, [*residuals]

        lows, highs = np.array(np.broadcast_arrays(low, high), float)
        targets = abs(best) * np.logspace(0, -3, 16)
        problems[residuals_of.__name__] = Problem(fun, lows, highs, 0 * lows, best, targets, tolerance=TOLERANCE)
        return residuals_of

    return register


@balance(BALANCES, [0.1] * 4 + [0.1] * 3, [30] * 4 + [1] * 3, 15.35217)
def reactors(x: Floats) -> tuple[float, Any]:
    """Four stirred tanks in series convert 90% in a reaction of second order. The least total residence time."""
    times = x[:4]
    concentrations = np.concatenate([[1], x[4:], [0.1]])
    return times.sum(), -np.diff(concentrations) - times * concentrations[1:] ** 2


@balance(BALANCES, [0.01] * 6 + [0.05, 320], [0.95] * 6 + [0.95, 400], 20.241482)
def flash(x: Floats) -> tuple[float, Any]:
    """A flash drum with three components. The best trade of the lightest one's purity against its recovery."""
    liquid, vapour, (share, temperature) = x[:3], x[3:6], x[6:]
    feed = np.array([0.4, 0.3, 0.3])
    ratios = np.exp(np.array([3000, 3500, 4000]) * (1 / np.array([325, 360, 395]) - 1 / temperature))
    masses = share * vapour + (1 - share) * liquid - feed
    return 1 / (share * vapour[0] ** 4), [*(vapour - ratios * liquid), *masses, vapour.sum() - liquid.sum()]


@balance(BALANCES, [0.05] * 5 + [0.3] * 3 + [0.5] * 2, [3] * 5 + [3] * 3 + [2.5] * 2, 4.8619589)
def pipes(x: Floats) -> tuple[float, Any]:
    """Five pipes in two loops feed three taps. The cheapest two mains that keep up the last tap's head."""
    flows, heads, mains = x[:5], x[5:8], x[8:]
    drops = np.array([3.2 - heads[0], 3.2 - heads[1], heads[0] - heads[1], heads[0] - heads[2], heads[1] - heads[2]])
    resistances = np.append([1, 2] / mains**5, [2, 1.5, 1])
    taps = [flows[0] - flows[2] - flows[3] - 0.6, flows[1] + flows[2] - flows[4] - 0.9, flows[3] + flows[4] - 1.2]
    return mains @ (mains * [1, 1.2]) + 3 / heads[2], [*(drops - resistances * flows**1.85), *taps]


@balance(BALANCES, [0.3] * 9 + [0.005, 0.05, 0.05], [1] * 9 + [0.2, 0.9, 0.9], 1.4867426)
def shields(x: Floats) -> tuple[float, Any]:
    """Heat passes nine shields by radiation and conduction. The least cost of the loss and of two coatings."""
    temperatures = np.concatenate([[1], x[:9], [0.3]])
    flux = x[9]
    emissivities = np.repeat(x[10:], 5)
    passed = -np.diff(temperatures**4) / (2 / emissivities - 1) - 0.05 * np.diff(temperatures)
    return 40 * flux + (0.1 / x[10:]).sum(), 10 * (passed - flux)


@balance(BALANCES, [0.2, 0.2, 0.2, 0.2, 1.05, 2.05, 3.1, 1.5], [9, 9, 3, 3, 1.9, 3, 4.9, 2.9], 2.6848001)
def exchangers(x: Floats) -> tuple[float, Any]:
    """Two counterflow exchangers heat a stream from 1 to 3, with Chen's mean temperature difference. The least cost."""
    areas, duties, (middle, first_out, second_out, flow) = x[:2], x[2:4], x[4:]

    def mean_difference(one: float, other: float) -> float:
        return np.cbrt(one * other * (one + other) / 2)

    residuals = [
        duties[0] - (middle - 1),
        duties[1] - (3 - middle),
        duties[0] - 1.2 * (3 - first_out) * (1 + 0.05 * first_out),
        duties[1] - flow * (5 - second_out) * (1 + 0.05 * second_out),
        duties[0] - 0.6 * areas[0] * mean_difference(3 - middle, first_out - 1),
        duties[1] - 0.4 * areas[1] * mean_difference(2, second_out - middle),
    ]
    return (areas**0.6).sum() + 0.5 * duties[1] + 0.1 * (flow - 2) ** 2, residuals


@balance(BALANCES, [0.9] * 3 + [-0.5] * 2 + [0, 0, -1, -1], [1.1] * 3 + [0.5] * 2 + [2.5, 2.5, 1.5, 1.5], 2.9455279)
def grid(x: Floats) -> tuple[float, Any]:
    """The alternating-current power flow between two generators and a load. The cheapest dispatch."""
    voltages = x[:3] * np.exp(1j * np.append(0, x[3:5]))
    admittances = (3 * np.eye(3) - 1) / (0.04 + 0.2j)
    mismatches = voltages * np.conj(admittances @ voltages) - np.append(x[5:7] + 1j * x[7:], -2 - 0.6j)
    return x[5] + 0.3 * x[5] ** 2 + 1.4 * x[6] + 0.1 * x[6] ** 2, [*mismatches.real, *mismatches.imag]


@balance(BALANCES, [0] * 5 + [-3] * 5, [4] * 5 + [0] * 5, 2.812485)
def chain(x: Floats) -> tuple[float, Any]:
    """Six links of length 1 hang between two posts that stand 4 apart. The least potential energy."""
    across = np.concatenate([[0], x[:5], [4]])
    heights = np.concatenate([[0], x[5:], [0]])
    return 10 + heights.sum(), np.diff(across) ** 2 + np.diff(heights) ** 2 - 1
