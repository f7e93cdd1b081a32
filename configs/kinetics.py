"""Two first-order reactions in a row, A → B → C, at one temperature."""

import numpy as np

#: In kJ / (mol K).
GAS_CONSTANT = 8.314e-3
#: The rate constants are those at this temperature, in K. So they are nearly independent of the energies.
REFERENCE = 330


def batch(x: dict[str, float]) -> dict[str, np.ndarray]:
    """Return the amounts over two hours. x has the five parameters, and the case's T."""
    coldness = (1 / x["T"] - 1 / REFERENCE) / GAS_CONSTANT
    first = x["k1"] * np.exp(-x["E1"] * coldness)
    second = x["k2"] * np.exp(-x["E2"] * coldness)
    t = np.linspace(0, 120, 1201)
    a = x["A0"] * np.exp(-first * t)
    # This form holds also where the two rates are equal.
    slower, gap = min(first, second), abs(first - second)
    b = x["A0"] * first * np.exp(-slower * t) * (-np.expm1(-gap * t) / gap if gap else t)
    return {"t": t, "A": a, "B": b}
