"""The benchmark suites by name. Importing this loads none of them."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cnrga_cli.errors import InputError, brief
from cnrga_cli.phrases import as_ranges, listed


@dataclass(frozen=True)
class Suite:
    title: str
    #: "module:function" under `suites`; it takes the function's number, the dimension and any instance.
    home: str
    functions: Sequence[int]
    dimensions: tuple[int, ...] | range
    #: The classes of function in order, each with its last number.
    classes: dict[str, int]
    #: Of its functions in order, if they have no instances.
    optima: tuple[int, ...] = ()
    has_instances: bool = False
    #: The optional module that it needs, and the extra that brings it.
    needs: tuple[str, str] | None = None
    default_dimension: int = 30
    #: Whether its functions are maximised, and their variables are bits.
    is_pseudo_boolean: bool = False
    #: The functions whose optimum is not known, and those whose dimension must be a square.
    without_optimum: tuple[int, ...] = ()
    on_squares: tuple[int, ...] = ()

    def settings(self, function: int, instance: int | None) -> dict[str, Any]:
        """Return what a manifest records of one of its problems, beside the suite's name."""
        bits = {"maximize": True, "bounds": [[0.0, 1.0]], "step": 1.0} if self.is_pseudo_boolean else {}
        return {"function": function} | ({"instance": instance} if instance else {}) | bits

    @property
    def dimensions_text(self) -> str:
        if isinstance(self.dimensions, range):
            return f"{self.dimensions[0]} to {self.dimensions[-1]}"
        return ", ".join(map(str, self.dimensions))

    @property
    def functions_text(self) -> str:
        return as_ranges(list(self.functions)).replace("-", " to ")

    def class_of(self, function: int) -> str:
        return next(name for name, last in self.classes.items() if function <= last)

    def optimum(self, function: int) -> float:
        return float(self.optima[self.functions.index(function)])

    def checked(self, function: Any, dimension: Any) -> tuple[int, int]:
        self.check_function(function)
        self.check_dimension(dimension)
        try:
            return operator.index(function), operator.index(dimension)
        except TypeError:
            raise InputError(f"function and dimension must be integers, got {brief((function, dimension))}.") from None

    def check_function(self, number: object) -> None:
        if isinstance(number, bool) or number not in self.functions:
            raise InputError(f"{self.title} has no function {brief(number)}. Use {self.functions_text}.")

    def check_dimension(self, dimension: object) -> None:
        if dimension not in self.dimensions:
            raise InputError(f"{self.title} is not defined for {brief(dimension)}. Use {self.dimensions_text}.")

    def check_squares(self, functions: Sequence[int], dimension: int) -> None:
        on_squares = [f"f{function}" for function in functions if function in self.on_squares]
        if on_squares and math.isqrt(dimension) ** 2 != dimension:
            raise InputError(
                f"{listed(on_squares)} of {self.title}: the dimension must be a square, such as 64 or 100."
            )


SUITES = {
    "cec2013": Suite(
        "CEC 2013",
        "cec2013.suite:cec2013",
        range(1, 29),
        (2, 5, *range(10, 101, 10)),
        {"unimodal": 5, "multimodal": 20, "composition": 28},
        (*range(-1400, 0, 100), *range(100, 1500, 100)),
    ),
    "cec2014": Suite(
        "CEC 2014",
        "minion:cec2014",
        range(1, 31),
        (10, 20, 30, 50, 100),
        {"unimodal": 3, "multimodal": 16, "hybrid": 22, "composition": 30},
        tuple(range(100, 3100, 100)),
        needs=("minionpy", "cec"),
    ),
    # Its organisers withdrew f2.
    "cec2017": Suite(
        "CEC 2017",
        "cec2017.suite:cec2017",
        (1, *range(3, 31)),
        (10, 30, 50, 100),
        {"unimodal": 3, "multimodal": 10, "hybrid": 20, "composition": 30},
        (100, *range(300, 3100, 100)),
    ),
    "cec2022": Suite(
        "CEC 2022",
        "minion:cec2022",
        range(1, 13),
        (10, 20),
        {"unimodal": 1, "multimodal": 5, "hybrid": 8, "composition": 12},
        (300, 400, 600, 800, 900, 1800, 2000, 2200, 2300, 2400, 2600, 2700),
        needs=("minionpy", "cec"),
        default_dimension=20,
    ),
    "bbob": Suite(
        "BBOB",
        "ioh_suites:bbob",
        range(1, 25),
        range(2, 1001),
        {"separable": 5, "well conditioned": 9, "ill conditioned": 14, "multimodal": 19, "weak structure": 24},
        has_instances=True,
        needs=("ioh", "bbob"),
    ),
    "pbo": Suite(
        "PBO",
        "ioh_suites:pbo",
        range(1, 26),
        range(4, 10_001),
        {"basic": 3, "OneMax variants": 10, "LeadingOnes variants": 17, "combinatorial": 25},
        has_instances=True,
        needs=("ioh", "bbob"),
        default_dimension=100,
        is_pseudo_boolean=True,
        # ioh states none for f18 and f25. Those of f22 to f24 are wrong for some instances or dimensions.
        without_optimum=(18, 22, 23, 24, 25),
        on_squares=(20, 21, 23),
    ),
}
