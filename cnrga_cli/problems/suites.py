"""The benchmark suites by name. Importing this loads none of them."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from cnrga_cli.errors import InputError, brief, require_extra

if TYPE_CHECKING:
    from cnrga_cli.problems.problem import Problem


@dataclass(frozen=True)
class Suite:
    title: str
    #: "module:function" under `problems`; it takes the function's number, the dimension and any instance.
    home: str
    functions: int
    dimensions: tuple[int, ...] | range
    has_instances: bool = False
    #: The optional module that it needs, and the extra that brings it.
    needs: tuple[str, str] | None = None

    @property
    def dimensions_text(self) -> str:
        if isinstance(self.dimensions, range):
            return f"{self.dimensions[0]} to {self.dimensions[-1]}"
        return ", ".join(map(str, self.dimensions))

    def check_function(self, number: object) -> None:
        if isinstance(number, bool) or number not in range(1, self.functions + 1):
            raise InputError(f"{self.title} has no function {brief(number)}. Use 1 to {self.functions}.")

    def check_dimension(self, dimension: object) -> None:
        if dimension not in self.dimensions:
            raise InputError(f"{self.title} is not defined for {brief(dimension)}. Use {self.dimensions_text}.")

    def check_installed(self) -> None:
        if self.needs:
            require_extra(*self.needs, self.title)

    def problem(self, number: int, dimension: int, instance: int | None) -> "Problem":
        self.check_installed()
        module, name = self.home.split(":")
        build = getattr(import_module(f"cnrga_cli.problems.{module}"), name)
        return build(number, dimension, instance) if self.has_instances else build(number, dimension)


def cec2013_optimum(function: int) -> float:
    """-1400 to 1400 in steps of 100, without 0."""
    return 100.0 * (function - 15 if function < 15 else function - 14)


SUITES = {
    "cec2013": Suite("CEC 2013", "cec2013.suite:cec2013", 28, (2, 5, *range(10, 101, 10))),
    "bbob": Suite("BBOB", "bbob:bbob", 24, range(2, 1001), has_instances=True, needs=("ioh", "bbob")),
}
