"""A model to fit: first-order decay, whose rate follows Arrhenius' law."""

import numpy as np

#: In kJ / (mol K).
GAS_CONSTANT = 8.314e-3


def simulate(x: dict[str, float]) -> dict[str, np.ndarray]:
    rate = x["rate"] * np.exp(-x["energy"] / GAS_CONSTANT * (1 / x["T"] - 1 / 320))
    t = np.linspace(0, 60, 241)
    return {"t": t, "amount": x["start"] * np.exp(-rate * t)}
