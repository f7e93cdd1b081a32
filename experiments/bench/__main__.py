"""Print the benchmark's table, or just the parts named as arguments. It needs Linux and an otherwise idle machine."""

import sys
from contextlib import nullcontext
from importlib import metadata
from pathlib import Path

from cnrga_cli.storage.manifest import processor
from experiments.bench import command_line, growth, hybrid, last_release, overheads, peers, research, vectors
from experiments.bench.measure import one_core

PLOT = Path("results/bench/memory.png")
ON_ONE_CORE = {
    "functions": peers.functions,
    "suite": peers.whole_suite,
    "sphere": peers.sphere,
    "overheads": overheads.rows,
    "hybrid": hybrid.rows,
    "growth": growth.rows,
    "research": research.rows,
}
ON_ALL_CORES = {
    "first": command_line.first_run,
    "release": last_release.rows,
    "workers": command_line.workers,
    "simulator": command_line.simulator,
    "start": command_line.start_up,
    "many": command_line.many_runs,
    "journalling": command_line.journalling,
    "data": command_line.large_data,
    "journal": command_line.long_journal,
    "vectors": vectors.rows,
}


def main(names: list[str]) -> None:
    parts = ON_ONE_CORE | ON_ALL_CORES
    if not set(names) <= set(parts):
        sys.exit(f"Choose among: {' '.join(parts)}")
    versions = (
        f"{name} {metadata.version(name)}"
        for name in ("cnrga", "numba", "numpy", "pygmo", "minionpy", "cma", "scipy", "pymoo")
    )
    print(f"{processor()}; Python {sys.version.split()[0]}, {', '.join(versions)}\n")
    print("| what | figures | ratio |\n|:--|--:|--:|")
    peers.warm_up()
    for name in names or parts:
        with one_core() if name in ON_ONE_CORE else nullcontext():
            for row in parts[name]():
                print(row, flush=True)
    if not names or "growth" in names:
        growth.plot_memory(PLOT)
        print(f"\nMemory against evaluations: {PLOT}")


if __name__ == "__main__":
    main(sys.argv[1:])
