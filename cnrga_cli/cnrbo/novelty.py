"""Whether a design is worth an evaluation at all. This is what makes cNrBO non-revisiting."""

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.history import History, key_of

#: Points that lie nearer than this differ only by round-off.
SAME_POINT = 1e-11
#: Designs that are under way at once lie at least this share of the search's radius apart.
PENDING_SEPARATION = 0.05
#: This many random designs are tried before the rest are gone through in order.
RANDOM_TRIES = 50


def is_allowed(history: History, design: Floats) -> bool:
    """Return whether it obeys the rules, is not under way, and has no result yet. With noise it may have results."""
    if key_of(design) in history.pending:
        return False
    if len(history.rows_of(design)) and not history.outputs.noisy:
        return False
    return not history.cube.variables.broken_rule(design.tolist())


def is_new(history: History, point: Floats) -> bool:
    """Return whether its design is allowed, and differs from those held by more than round-off."""
    cube = history.cube
    design = cube.design(point)
    # On a noisy grid a repeat teaches something. With a real variable, a design nearby teaches as much.
    if history.outputs.noisy and not cube.is_real.any():
        return is_allowed(history, design)
    if cube.ruled or cube.variables.conditions:
        point = cube.point(design)
    nearest = abs(history.points - point).max(axis=1).min(initial=1)
    return bool(nearest > SAME_POINT) and is_allowed(history, design)


def is_new_and_apart(history: History, radius: float, point: Floats) -> bool:
    """Return whether it is new, and would teach something else than the designs under way."""
    is_apart = all(abs(point - other).max() > PENDING_SEPARATION * radius for other in history.pending.values())
    return is_apart and is_new(history, point)


def any_allowed_design(history: History, rng: np.random.Generator) -> Floats | None:
    """Return an allowed design: a random one while those are easy to find, and else the first.

    None means that none is left.
    """
    cube = history.cube
    for point in cube.latin_hypercube(RANDOM_TRIES, rng):
        if is_allowed(history, design := cube.design(point)):
            return design
    if cube.ruled:
        obeying = map(np.array, cube.ruled.near(cube.ruled.middle, rng))
        return next((design for design in obeying if is_allowed(history, design)), None)
    taken = set(history.pending)
    if not history.outputs.noisy:
        taken.update(map(key_of, history.designs))
    return next((np.array(design) for design in cube.designs_in_order(len(taken) + 1) if design not in taken), None)
