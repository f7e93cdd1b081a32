"""What a cell may hold in place of a plain number."""

import re
from dataclasses import dataclass

#: What programs print where they have no result.
NO_RESULT = r"(?i:fail(?:ed|ure)?|error|null|none|nil|n/?a|undefined|missing|diverged|-+)(?![\w.])"
#: What a spreadsheet shows for a formula that has failed, such as #N/A or #DIV/0!.
SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|[A-Z/0]+[!?])|Err:\d{3}")
UNDER_WAY = re.compile(r"(?i)pending|running|tbd")
#: It may mean that none was detected, or that it was not determined.
NOT_DETECTED = re.compile(r"(?i)n[./ ]*d\.?|not detected|[<>≤≥]\D*")
#: A result that is only known to lie below or above a number.
BOUND = re.compile(r"(?:[<>]=?|[≤≥])\s*(.*\d.*)")

#: It stands for a formula whose result a workbook does not hold.
UNCALCULATED = object()


@dataclass(frozen=True)
class Percentage:
    """A workbook's cell that shows 2.25%, and holds 0.0225."""

    fraction: float

    @property
    def points(self) -> float:
        return float(f"{100 * self.fraction:.15g}")

    def __str__(self) -> str:
        return f"{self.points:.15g}%"
