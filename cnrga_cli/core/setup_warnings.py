"""What can be seen beforehand to waste evaluations or workers. Importing this loads no numerical library."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from cnrga_cli.core.limits import members_of, points_held


def setup_warnings(
    title: str,
    settings: Mapping[str, Any],
    dimension: int,
    designs: int,
    max_fes: int,
    workers: int,
    is_conditional: bool,
) -> Iterator[str]:
    """Yield warnings about settings that waste evaluations.

    `designs` is their number, or 0 if a real variable is free.
    """
    name, first = settings["name"], round(members_of(settings, dimension))
    if name in ("cnrma", "ipop", "cmaes"):
        first = first or 4 + int(3 * math.log(dimension))
    held = points_held(settings, max_fes)
    if max_fes <= first and name != "random" and not 0 < designs <= held:
        fix = "Raise the budget." if name == "cnrma" else "Raise the budget, lower the population, or use auto."
        yield f"{title} starts with {first:,} random points, so in {max_fes:,} evaluations it will learn nothing. {fix}"
    if 0 < held < min(designs, max_fes):
        yield (
            f"{title} remembers only {held:,} designs, so on this grid it may pay again for those that it forgets. "
            f"Raise memory_threshold to {min(designs, max_fes):,}."
        )
    if not held and not is_conditional and 0 < designs < max_fes:
        fix = "Set non_revisiting to lru." if name == "nsga2" else "cnrma has one."
        yield f"{title} has no archive, so it will pay again for some of the {designs:,} designs. {fix}"
    if 0 < first < workers:
        yield (
            f"{title} starts with generations of {first:,} designs and waits for the slowest of each, so no more of "
            f"the {workers:,} workers can be busy then. More seeds or a larger population would use them."
        )


def cannot_take_several_objectives(title: str) -> str:
    return (
        f"objectives: {title} takes only one. For several, use cnrbo, nsga2 or auto, or a class of your own with ask() "
        "and tell()."
    )


def cannot_take_noise(title: str) -> str:
    return f"noisy: {title} takes each result as exact, and would report the luckiest draw. Use cnrbo, or auto."
