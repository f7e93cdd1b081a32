"""Running a shipped example with other seeds, budgets or algorithms."""

import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from cnrga_cli import load_results
from experiments.costly.runs import KEPT


def final_values(example: str, studies: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """A line for each run of each study, whose keys replace the config's. An infeasible run's `value` is infinite."""
    home = KEPT / example
    home.mkdir(parents=True, exist_ok=True)
    for path in Path("configs").glob(f"{example}*"):
        shutil.copy(path, home)
    config = yaml.safe_load((home / f"{example}.yaml").read_text(encoding="utf-8"))
    finals = {}
    for name, keys in studies.items():
        (home / "c.yaml").write_text(yaml.safe_dump(config | keys, sort_keys=False))
        subprocess.run([sys.executable, "-m", "cnrga_cli", "run", "c.yaml", "--out", name], cwd=home, check=True)
        runs = load_results(home / name)
        finals[name] = runs[runs.status != ""][["algorithm", "seed", "evaluations", "best_fitness", "violation"]]
    runs = pd.concat(finals)
    return runs.assign(value=runs.best_fitness.where(runs.violation == 0, float("inf")))
