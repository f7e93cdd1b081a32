"""The shipped input filter in ngspice: from its `x0` alone, and from the journal of a run with real values."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from cnrga_cli import load_results
from cnrga_cli.config.shipped import shipped_configs
from experiments.costly.runs import Job, kept_or_run

SEEDS = range(1, 11)
_CONFIG = shipped_configs()["input-filter"]
_X0 = "x0: {L1: 22, C1: 22, Cd: 100, Rd: 1, L2: 10, C2: 10}"


def _best(folder: Path, name: str, config: str, budget: int, seed: int) -> float | None:
    """Run the config, and return its best volume, or None if that design is infeasible."""
    text = config.replace("max_fes: 150", f"max_fes: {budget}\nseeds: [{seed}]\njobs: 1")
    (folder / f"{name}.yaml").write_text(text, encoding="utf-8")
    command = [sys.executable, "-m", "cnrga_cli", "run", f"{name}.yaml", "--out", name]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    last = load_results(folder / name).iloc[-1]
    return None if last["violation"] else float(last["best_fitness"])


def run(job: Job) -> dict[str, Any]:
    stock = _CONFIG.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "input-filter.cir").write_bytes(_CONFIG.with_suffix(".cir").read_bytes())
        from_x0 = _best(folder, "stock", stock, 150, job.seed)
        real = _best(folder, "real", stock.replace("series: E12", "scale: log"), 100, job.seed)
        journal = f"x0: real/journals/cnrbo/filter_D6_seed{job.seed}.csv"
        from_journal = _best(folder, "continued", stock.replace(_X0, journal), 30, job.seed)
    return job._asdict() | {"real, 100": real, "stock, 30 more": from_journal, "stock from x0, 150": from_x0}


def main() -> None:
    runs = kept_or_run("input filter", [Job("cNrBO", "{}", "stock", "filter", seed, 150) for seed in SEEDS], run)
    volumes = runs.drop(columns=[*Job._fields]).astype(float)
    print(pd.DataFrame({"feasible": volumes.count()} | dict(volumes.agg(["min", "median", "max"]).T)))


if __name__ == "__main__":
    main()
