"""Seeds, as users give them."""

from typing import Any

import numpy as np

from cnrga_cli.errors import InputError, brief


def generator(seed: Any) -> np.random.Generator:
    """Call NumPy's `default_rng`, with an error that names the argument."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed: expected a whole number from 0 up, a Generator or None, got {brief(seed)}.") from None
