"""The problem as a whole. A config, `minimize`, `CNrBO` and a report each build one, and pass it on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from cnrga_cli.problem.outputs import PLAIN, Outputs
from cnrga_cli.problem.units import read_units, with_unit
from cnrga_cli.problem.variables import Variables

if TYPE_CHECKING:
    from cnrga_cli.problem.fit import Fit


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
    ) -> Self:
        """Check the arguments of `minimize` or `CNrBO`. Raises InputError."""
        # These two load NumPy, which a config is checked without.
        from cnrga_cli.problem.bounds import read_variables
        from cnrga_cli.problem.fit import read_fit

        outputs = Outputs.read(objectives, constraints, noisy, maximize)
        checked = read_variables(variables, integrality, rules)
        outputs.check_apart_from(checked.names)
        # The curves of a fit have units too, but their names are not known until the model is called.
        checked_units = read_units(units, [*checked.names, *outputs.names] if fit is None else None)
        return cls(
            checked, outputs, None if fit is None else read_fit(fit, outputs, None, checked_units), checked_units
        )

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any], dimension: int, units: Mapping[str, str]) -> Self:
        """Build it from what a manifest or a journal records. A choice is then text, and rules and data are missing."""
        return cls(Variables.of_settings(settings, dimension), Outputs.of_settings(settings), None, units)

    @property
    def settings(self) -> dict[str, Any]:
        """What a journal records of it, beside its bounds."""
        return self.variables.settings | self.outputs.settings | ({"fit": self.fit.settings} if self.fit else {})

    def label(self, name: str) -> str:
        """Return the name of a variable or an output, with its unit."""
        return with_unit(name, self.units)
