"""`cases`: the conditions under each of which a design is simulated, such as loads or temperatures.

A case gives a value to each of some *parameters*, which the model gets as further variables. Importing this loads no
numerical library.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from cnrga_cli.errors import InputError, brief, located
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.variable import Variable, check_name, is_number, read_variable
from cnrga_cli.problem.variables import Variables

MOST_CASES = 1000
#: In a table of cases, the column with their names.
NAME_COLUMN = "case"


@dataclass(frozen=True)
class Cases:
    names: tuple[str, ...]
    parameters: tuple[Variable, ...]
    #: For each case, the number of each parameter.
    numbers: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, given: Sequence[tuple[Any, Any]]) -> Self:
        """Check cases, each given as its name and a mapping of its values. Raises InputError."""
        check_count(len(given))
        if not given or not all(isinstance(values, Mapping) for _, values in given):
            raise InputError("expected names with their values, such as {cold: {T: -40}, hot: {T: 85}}; or a table.")
        names = _checked_names([name for name, _ in given])
        parameters = [*dict.fromkeys(parameter for _, values in given for parameter in values)]
        if not parameters:
            raise InputError("no case sets a value, so they would all be the same.")
        columns = []
        for parameter in parameters:
            check_name(parameter)
            for name, (_, values) in zip(names, given, strict=True):
                if values.get(parameter) is None:
                    raise InputError(f"the case {name} lacks a value for {parameter}.")
            columns.append(_as_variable(parameter, [values[parameter] for _, values in given]))
        variables, numbers = zip(*columns, strict=True)
        return cls(names, variables, tuple(zip(*numbers, strict=True)))

    @classmethod
    def of_settings(cls, table: Sequence[Sequence[Any]]) -> Self:
        (_, *parameters), *rows = table
        return cls.of([(name, dict(zip(parameters, values, strict=True))) for name, *values in rows])

    @property
    def settings(self) -> list[list[Any]]:
        """What a manifest or a journal records: a table with a header, since the order of both counts."""
        rows = [
            [
                name,
                *(
                    each.text(number) if each.choices else number
                    for each, number in zip(self.parameters, row, strict=True)
                ),
            ]
            for name, row in zip(self.names, self.numbers, strict=True)
        ]
        return [[NAME_COLUMN, *self.parameter_names], *rows]

    @property
    def parameter_names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    def __len__(self) -> int:
        return len(self.names)

    def check_apart_from(self, variables: Variables, outputs: Outputs) -> None:
        for parameter in self.parameters:
            if parameter.name in variables.names:
                raise InputError(
                    f"{parameter.name} is a variable, so no case can set it. Remove it from one of the two."
                )
            if parameter.name in outputs.names:
                raise InputError(f"{parameter.name} is an output, so no case can set it. Rename one of the two.")
            if parameter.choices and not variables.named:
                raise InputError(f"{parameter.name} is no number, and with `bounds` it must be. Name the `variables`.")

    def added_to(self, variables: Variables) -> Variables:
        """Return the variables that the model gets: the design's, and then the case's."""
        return replace(variables, items=variables.items + self.parameters, rules=())


def check_count(count: int) -> None:
    if count > MOST_CASES:
        raise InputError(f"{count:,} cases are over the limit of {MOST_CASES:,}. Keep those that can govern.")


def _checked_names(given: Sequence[Any]) -> tuple[str, ...]:
    names = tuple(str(name).strip() for name in given)
    seen = set()
    for name in names:
        if not (name and name.isprintable()) or set(name) & set("{}"):
            raise InputError(f"expected a case's name on one line and without braces, got {brief(name)}.")
        # Each names a folder, and some systems ignore letter case.
        if name.casefold() in seen:
            raise InputError(f"the case {name} is listed twice.")
        seen.add(name.casefold())
    return names


def _as_variable(name: str, values: list[Any]) -> tuple[Variable, list[float]]:
    """Return a variable that can take all these values, and the number of each."""
    if all(map(is_number, values)):
        return read_variable(name, {"values": [*{*values}]}), [float(value) + 0.0 for value in values]
    by_text = {getattr(value, "__name__", None) or str(value): value for value in values}
    variable = read_variable(name, {"choices": [*by_text.values()]})
    numbers = [float([*by_text].index(getattr(value, "__name__", None) or str(value))) for value in values]
    with located(name):
        for value, number in zip(values, numbers, strict=True):
            if variable.value(number) is not value and repr(variable.value(number)) != repr(value):
                raise InputError(f"two different values print as {brief(str(value))}.")
    return variable, numbers
