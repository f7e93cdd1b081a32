"""How near the shipped frame's sixty simulations come to the best design that long runs find."""

from typing import Any

from experiments.costly.examples import final_values

_STUDIES: dict[str, dict[str, Any]] = {
    "shipped": {"seeds": 5},
    "long-cnrbo": {"seeds": [101, 102], "max_fes": 300, "algorithms": ["cnrbo"]},
    "long-cnrma": {"seeds": [101], "max_fes": 2000, "algorithms": ["cnrma"]},
}


def main() -> None:
    runs = final_values("frame", _STUDIES)
    print(runs.assign(above_the_best=(runs.value / runs.value.min() - 1).map("{:.4%}".format)).to_string(index=False))


if __name__ == "__main__":
    main()
