"""The problem as a whole. A config, `minimize`, `CNrBO` and a report each build one, and pass it on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from cnrga_cli.errors import InputError, located
from cnrga_cli.problem.cases import Cases
from cnrga_cli.problem.outputs import PLAIN, Outputs
from cnrga_cli.problem.units import read_units, with_unit
from cnrga_cli.problem.variables import Variables

if TYPE_CHECKING:
    from cnrga_cli.problem.fit import Fit

CASES_OF_A_FIT = "cases: a fit takes its cases from its data. Name their columns inside `fit`, as in cases: [T]."


@dataclass(frozen=True)
class Problem:
    """What may vary and what is wanted. It does not know the model that evaluates a design."""

    #: With the rules between them.
    variables: Variables
    #: With their limits, and whether they are noisy.
    outputs: Outputs = PLAIN
    #: The measurements, if a model is to be fitted to them.
    fit: "Fit | None" = None
    #: Of variables and outputs. Nothing is converted.
    units: Mapping[str, str] = field(default_factory=dict)
    #: If a design is simulated once for each of several.
    cases: Cases | None = None
    #: For outputs that are arrays, the names of their axes.
    axes: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.cases:
            with located("cases"):
                self.cases.check_apart_from(self.variables, self.outputs)

    @classmethod
    def from_arguments(
        cls,
        variables: Any,
        *,
        integrality: Any = None,
        rules: Any = None,
        objectives: Any = None,
        maximize: bool = False,
        constraints: Any = None,
        noisy: Any = None,
        fit: Any = None,
        units: Any = None,
        cases: Any = None,
    ) -> Self:
        """Check the arguments of `minimize` or `CNrBO`. Raises InputError."""
        # These load NumPy, which a config is checked without.
        from cnrga_cli.problem.bounds import read_variables
        from cnrga_cli.problem.case_tables import read_cases
        from cnrga_cli.problem.fit import read_fit

        outputs = Outputs.read(objectives, constraints, noisy, maximize)
        checked = read_variables(variables, integrality, rules)
        outputs.check_apart_from(checked.names)
        if fit is not None and cases is not None:
            raise InputError(CASES_OF_A_FIT)
        any_units = read_units(units, None)
        checked_fit = None if fit is None else read_fit(fit, outputs, None, any_units)
        checked_cases = checked_fit.cases if checked_fit else None if cases is None else read_cases(cases, any_units)
        names = [*checked.names, *outputs.names, *(checked_cases.parameter_names if checked_cases else ())]
        # The curves of a fit have units too, but their names are not known until the model is called.
        return cls(checked, outputs, checked_fit, read_units(units, None if checked_fit else names), checked_cases)

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any], dimension: int, units: Mapping[str, str]) -> Self:
        """Build it from what a manifest or a journal records. A choice is then text, and rules and data are missing."""
        cases = Cases.of_settings(settings["cases"]) if "cases" in settings else None
        return cls(Variables.of_settings(settings, dimension), Outputs.of_settings(settings), None, units, cases)

    @property
    def settings(self) -> dict[str, Any]:
        """What a journal records of it, beside its bounds."""
        fit = {"fit": self.fit.settings} if self.fit else {}
        cases = {"cases": self.cases.settings} if self.cases else {}
        return self.variables.settings | self.outputs.settings | fit | cases

    def label(self, name: str) -> str:
        """Return the name of a variable or an output, with its unit."""
        return with_unit(name, self.units)
