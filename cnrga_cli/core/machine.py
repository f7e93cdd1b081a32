"""The cores and the memory that this machine allows."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path


def usable_cores() -> int:
    """Count the cores that this process may run on, or a container's share if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in files for word in Path("/sys/fs/cgroup", name).read_text().split())
            return min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores


@cache
def machine_memory() -> int:
    """Return the bytes of physical memory, or a container's limit if that is lower."""
    import psutil

    total = int(psutil.virtual_memory().total)
    try:
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total
