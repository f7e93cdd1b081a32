"""How near the best design lies to each limit, and which limits are active there."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.problem.outputs import Outputs, Side
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults

#: A limit is active if its margin is below this share of its size.
ACTIVE_WITHIN = 0.01
#: It must also be below this share of the range that its output has shown, since a size may be mostly an offset.
ACTIVE_WITHIN_SPREAD = 0.05
#: Without a journal that range is unknown, and the margin must be below this share of the size.
SURELY_ACTIVE_WITHIN = 0.001
#: A noisy run keeps clear of a limit on purpose. There a margin within this many times the noise counts as none.
ACTIVE_WITHIN_NOISE = 3


class Margin(NamedTuple):
    name: str
    output: float
    #: The nearer side of its limit.
    side: Side
    #: To that side, in the output's own units. Below 0 it is violated.
    room: float
    #: The limit's size. For a limit of 0, the power of ten nearest to the output's larger values stands in.
    size: float
    #: Between the least and the greatest result of this output; 0 if that is not known.
    spread: float
    is_active: bool


@lru_cache(maxsize=16)
def margins(results: ProblemResults) -> list[Margin]:
    """Return the best design's margins."""
    if results.best is None or len(outcome := results.best.found.outcome) < len(results.outputs.names):
        return []
    return margins_at(results.outputs, outcome, results.evaluations.outcomes, partial(_noise, results))


def margins_at(
    outputs: Outputs, outcome: Sequence[float], seen: Floats, noise: Callable[[int], float] = lambda _: 0.0
) -> list[Margin]:
    """Return an outcome's margins. Violated limits come first, then active ones, each from the least margin.

    `seen` holds the journal's outcomes. `noise` gives that of the output at a place.
    """
    found = []
    for name, limit in outputs.limit_of.items():
        place = outputs.names.index(name)
        if not (sides := [side for side in outputs.sides if side.place == place]):
            continue
        rooms = [(side.bound - outcome[place]) * np.sign(side.scale) + 0.0 for side in sides]
        side = sides[int(np.argmin(rooms))]
        results = seen[:, place]
        results = results[np.isfinite(results)]
        size = abs(side.scale) if limit.tolerance or side.bound else _usual_size(results)
        spread = float(np.ptp(results)) if len(results) else 0.0
        band = sides[-1].bound - sides[0].bound or size
        reach = SURELY_ACTIVE_WITHIN * min(size, band)
        if len(results):
            reach = min(ACTIVE_WITHIN * min(size, band), ACTIVE_WITHIN_SPREAD * spread)
        if outputs.noisy:
            reach = max(reach, min(ACTIVE_WITHIN_NOISE * noise(place), band / 4 if len(sides) > 1 else np.inf))
        room = min(rooms)
        found.append(Margin(name, outcome[place], side, room, size, spread, is_active=0 <= room <= reach))
    return sorted(found, key=lambda margin: (margin.room >= 0, not margin.is_active, margin.room / margin.size))


def _usual_size(results: Floats) -> float:
    sizes = abs(results[results != 0])
    return float(10 ** np.round(np.log10(np.quantile(sizes, 0.9)))) if len(sizes) else 1.0


def _noise(results: ProblemResults, place: int) -> float:
    """Return the standard deviation of one result of this output, or 0 if nothing shows it."""
    from cnrga_cli.report.sections.best_design.local_models import Neighbourhood  # Few reports need SciPy's solvers.

    return Neighbourhood(results).noise(place) if results.numbers else 0.0
