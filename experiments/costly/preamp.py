"""How near the shipped preamplifier's hundred simulations come to the best design that long runs find."""

from typing import Any

from experiments.costly.examples import final_values

_STUDIES: dict[str, dict[str, Any]] = {
    "shipped": {"seeds": 5},
    "long-cnrbo": {"seeds": [101, 102], "max_fes": 600, "algorithms": ["cnrbo"]},
    "long-others": {"seeds": [101], "max_fes": 8000, "algorithms": ["cnrma", "lsrtde"], "journal": True},
}


def main() -> None:
    runs = final_values("preamp", _STUDIES)
    print(runs.to_string(index=False))
    values = runs.value
    print(f"The shipped runs' median is {values['shipped'].median() / values.min() - 1:.2%} above the best of all.")


if __name__ == "__main__":
    main()
