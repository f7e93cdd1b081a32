"""Timing contenders fairly, and the rows that come of it."""

import statistics
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import psutil
from threadpoolctl import threadpool_limits

Name = TypeVar("Name", bound=Hashable)


@dataclass(frozen=True)
class Row:
    what: str
    figures: str
    ratio: float

    def __str__(self) -> str:
        return f"| {self.what} | {self.figures} | {self.ratio:.2f} |"


def micro(total_seconds: float, evaluations: int = 100_000) -> str:
    return f"{total_seconds / evaluations * 1e6:.2f} µs"


@contextmanager
def one_core() -> Iterator[None]:
    process = psutil.Process()
    cores = process.cpu_affinity() if hasattr(process, "cpu_affinity") else None
    if cores:
        process.cpu_affinity(cores[:1])
    try:
        with threadpool_limits(1):
            yield
    finally:
        if cores:
            process.cpu_affinity(cores)


def seconds(work: Callable[..., Any], *arguments: Any) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def race(contenders: Mapping[Name, Callable[[int], Any]], rounds: int) -> dict[Name, float]:
    """Median seconds. The contenders take turns, so that a slow spell of the machine hits them all.

    Each is called with the round's number, to use as its seed.
    """
    times = [{name: seconds(work, number) for name, work in contenders.items()} for number in range(1, rounds + 1)]
    return {name: statistics.median(each[name] for each in times) for name in contenders}
