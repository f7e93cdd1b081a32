"""The parts of a rule, and whether they hold at a design. Each has a *gap*, which is above 0 where it is broken."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from cnrga_cli.problem.expressions import Term, evaluate, with_round_off

#: A real number with at most this many digits is taken to be a decimal that someone wrote.
_WRITTEN_DIGITS = 12


class RuleComparison(NamedTuple):
    """One comparison of a rule."""

    left: Term
    relation: str
    right: Term
    #: The variables in it.
    places: tuple[int, ...]
    #: By how much an == may miss.
    slack: float = 0.0
    #: Those of its variables that lie on no grid.
    real_places: tuple[int, ...] = ()

    def gap(self, values: Sequence[float]) -> float:
        """Return the left side less the right, or NaN if either has no value."""
        try:
            return evaluate(self.left, values) - evaluate(self.right, values)
        except (ArithmeticError, ValueError):
            return math.nan

    def holds(self, values: Sequence[float]) -> bool:
        """Return whether the comparison holds. It does not if one of its variables is NaN."""
        if any(values[place] != values[place] for place in self.places):
            return False
        gap = self.gap(values)
        if self.relation == "==":
            return abs(gap) <= self.slack
        if gap and math.isfinite(gap) and self._is_round_off(gap, values):
            gap = 0.0
        return gap < 0 if self.relation == "<" else gap <= 0

    def _is_round_off(self, gap: float, values: Sequence[float]) -> bool:
        """Return whether the gap is only round-off.

        Steps and short decimals mean what they say, so 0.1 + 0.2 is 0.3.
        """
        if any(float(f"{values[place]:.{_WRITTEN_DIGITS}g}") != values[place] for place in self.real_places):
            return False
        _, left_error = with_round_off(self.left, values)
        _, right_error = with_round_off(self.right, values)
        return abs(gap) <= left_error + right_error

    def may_hold(self, values: Sequence[float], doubts: Sequence[float]) -> bool:
        """Return whether it could hold, if each variable may be off by as much as its doubt."""
        gap = self.gap(values)
        leeway = 0.0
        for place in self.places:
            changes = [0.0]
            for direction in (-1, 1):
                moved = [*values]
                moved[place] += direction * doubts[place]
                changes.append((gap - self.gap(moved)) * math.copysign(1, gap))
            leeway += max(change for change in changes if not math.isnan(change))
        return abs(gap) < leeway + self.slack


class Junction(NamedTuple):
    """Parts of which all must hold, or else any one."""

    needs_all: bool
    parts: tuple["Part", ...]
    #: Whether its variables are all choices. Its gap is then infinite, since no small move changes it.
    is_on_choices: bool

    @property
    def places(self) -> tuple[int, ...]:
        return tuple(sorted({place for part in self.parts for place in part.places}))

    @property
    def relation(self) -> str:
        return "<" if any(part.relation == "<" for part in self.parts) else "<="

    @property
    def slack(self) -> float:
        return 0.0

    def gap(self, values: Sequence[float]) -> float:
        if self.is_on_choices:
            return -math.inf if self.holds(values) else math.inf
        gaps = [math.inf if math.isnan(gap := part.gap(values)) else gap for part in self.parts]
        return max(gaps) if self.needs_all else min(gaps)

    def holds(self, values: Sequence[float]) -> bool:
        return (all if self.needs_all else any)(part.holds(values) for part in self.parts)

    def may_hold(self, values: Sequence[float], doubts: Sequence[float]) -> bool:
        join = all if self.needs_all else any
        return join(part.holds(values) or part.may_hold(values, doubts) for part in self.parts)


Part: TypeAlias = RuleComparison | Junction
