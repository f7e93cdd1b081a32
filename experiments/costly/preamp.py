"""How near the shipped preamplifier's hundred simulations come to the best design that long runs find."""

import shutil
import subprocess
import sys

import pandas as pd
import yaml

from cnrga_cli import load_results
from experiments.costly.runs import KEPT

_HOME = KEPT / "preamp"
_STUDIES = {
    "shipped": {"seeds": 5},
    "long-cnrbo": {"seeds": [101, 102], "max_fes": 600, "algorithms": ["cnrbo"]},
    "long-others": {"seeds": [101], "max_fes": 8000, "algorithms": ["cnrma", "lsrtde"], "journal": True},
}


def _finals(name: str) -> pd.DataFrame:
    with open("configs/preamp.yaml", encoding="utf-8") as file:
        (_HOME / "c.yaml").write_text(yaml.safe_dump(yaml.safe_load(file) | _STUDIES[name], sort_keys=False))
    subprocess.run([sys.executable, "-m", "cnrga_cli", "run", "c.yaml", "--out", name], cwd=_HOME, check=True)
    runs = load_results(_HOME / name)
    return runs[runs.status != ""][["algorithm", "seed", "evaluations", "best_fitness", "violation"]]


def main() -> None:
    _HOME.mkdir(parents=True, exist_ok=True)
    shutil.copy("configs/preamp.cir", _HOME)
    runs = pd.concat({name: _finals(name) for name in _STUDIES})
    values = runs.best_fitness.where(runs.violation == 0, float("inf"))
    print(runs.to_string(index=False))
    print(f"The shipped runs' median is {values['shipped'].median() / values.min() - 1:.2%} above the best of all.")


if __name__ == "__main__":
    main()
