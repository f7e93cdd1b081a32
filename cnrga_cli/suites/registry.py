"""The benchmark suites by name. Importing this loads none of them."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cnrga_cli.errors import InputError, brief
from cnrga_cli.phrases import as_ranges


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


SUITES = {
    "cec2013": Suite(
        "CEC 2013",
        "cec2013.suite:cec2013",
        range(1, 29),
        (2, 5, *range(10, 101, 10)),
        {"unimodal": 5, "multimodal": 20, "composition": 28},
        (*range(-1400, 0, 100), *range(100, 1500, 100)),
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
    "bbob": Suite(
        "BBOB",
        "bbob:bbob",
        range(1, 25),
        range(2, 1001),
        {"separable": 5, "well conditioned": 9, "ill conditioned": 14, "multimodal": 19, "weak structure": 24},
        has_instances=True,
        needs=("ioh", "bbob"),
    ),
}
