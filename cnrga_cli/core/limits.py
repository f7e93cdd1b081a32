"""What is too large to run. Importing this loads no numerical library."""

import math
import sys
from collections.abc import Mapping
from typing import Any

from cnrga_cli.core.machine import machine_memory
from cnrga_cli.errors import InputError

MOST_EVALUATIONS = 10**12
MOST_DIMENSIONS = 100_000
#: Runs at a time, and evaluations at a time within one.
MOST_JOBS = 4096
#: Slots in the tree are 32-bit numbers.
MOST_LEAVES = 2**31 - 1
#: The address space that a process maps for its libraries and threads, most of it never touched.
_LIBRARY_BYTES = 800_000_000
#: For each point of a PointSet, just as its table grows.
_BYTES_A_HASH = 80


def archive_bytes(points: int, dimension: int) -> int:
    """Return an archive's size.

    A point takes its coordinates, a leaf, a cut, a trail step and a place on the to-prune-list.
    """
    return points * (8 * dimension + 108)


def points_held(settings: Mapping[str, Any], max_fes: int) -> int:
    """Return the most points that the archive of an algorithm with these settings will hold."""
    remembers = settings.get("non_revisiting") or "memory_threshold" in settings
    return min(max_fes, settings.get("memory_threshold", max_fes)) if remembers else 0


def members_of(settings: Mapping[str, Any], dimension: int) -> float:
    return settings.get("population") or settings.get("swarm") or settings.get("population_factor", 0) * dimension


def memory_needed(settings: Mapping[str, Any], dimension: int, max_fes: int) -> int:
    """Return roughly the bytes that one run takes. Refuses a run that this machine could not hold."""
    held = points_held(settings, max_fes)
    members = members_of(settings, dimension)
    # Parents, children and working copies; and a swarm's links.
    population = int(members * (6 + settings.get("archive_rate", 0))) * 8 * dimension + settings.get("swarm", 0) ** 2
    archive, memory = archive_bytes(held, dimension), min(machine_memory(), address_space())
    # pycma holds the covariance matrix, its eigenvectors, and working copies of both.
    matrices = 8 * 8 * dimension**2 if settings["name"] == "cmaes" else 0
    if matrices > memory:
        raise InputError(f"{_too_much('the covariance matrix', matrices, memory)} Use another algorithm.")
    population += matrices
    if population > memory:
        raise InputError(f"{_too_much('the population', population, memory)} Use a smaller one.")
    if archive + population > memory or held > MOST_LEAVES:
        pruned = "memory_threshold" in settings
        advice = "Lower memory_threshold." if pruned else "Use a pruned variant: cnrga-lru, or non_revisiting: lru."
        raise InputError(f"{_too_much(f'an archive of {held:,} points', archive, memory)} {advice}")
    return archive + population


def _too_much(what: str, needed: int, memory: float) -> str:
    return f"{what} would not fit in memory: it needs {needed / 1e9:,.1f} GB, and there are {memory / 1e9:,.1f} GB."


def address_space() -> float:
    """Return the bytes that `ulimit -v` leaves to one run. Refuses a limit too low for any."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return math.inf
    if limit < _LIBRARY_BYTES:
        raise InputError(
            f"ulimit -v allows {limit / 1e9:.2f} GB, and Python with the compiler needs {_LIBRARY_BYTES / 1e9:.2f} GB "
            "of addresses before any run. Raise the limit."
        )
    return limit - _LIBRARY_BYTES


def diagnostics_bytes(max_fes: int) -> int:
    """Return the most that the hashes of a run's points take. Refuses what this machine could not hold."""
    needed, memory = _BYTES_A_HASH * max_fes, min(machine_memory(), address_space())
    if needed > memory:
        raise InputError(f"{_too_much(f'a hash of each of {max_fes:,} points', needed, memory)} Lower the budget.")
    return needed
