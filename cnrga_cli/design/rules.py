"""Rules: what is known of a design without simulating it."""

import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from cnrga_cli.design.expressions import Comparison, Term, degree, evaluate, parse, places_in, with_round_off
from cnrga_cli.design.variable import Variable
from cnrga_cli.errors import InputError, brief, located

#: An == may miss by this share of the size of its terms.
_EQUALITY_SLACK = 1e-13
#: A real number with at most so many digits is taken to be a decimal that someone wrote.
_WRITTEN_DIGITS = 12


class Link(NamedTuple):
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
        """Left less right; NaN if either has no value."""
        try:
            return evaluate(self.left, values) - evaluate(self.right, values)
        except (ArithmeticError, ValueError):
            return math.nan

    def holds(self, values: Sequence[float]) -> bool:
        gap = self.gap(values)
        if self.relation == "==":
            return abs(gap) <= self.slack
        if gap and math.isfinite(gap) and self._is_round_off(gap, values):
            gap = 0.0
        return gap < 0 if self.relation == "<" else gap <= 0

    def _is_round_off(self, gap: float, values: Sequence[float]) -> bool:
        """Steps and short decimals mean what they say, so 0.1 + 0.2 is 0.3. Other numbers are taken as they are."""
        if any(float(f"{values[place]:.{_WRITTEN_DIGITS}g}") != values[place] for place in self.real_places):
            return False
        _, left_error = with_round_off(self.left, values)
        _, right_error = with_round_off(self.right, values)
        return abs(gap) <= left_error + right_error

    def may_hold(self, values: Sequence[float], doubts: Sequence[float]) -> bool:
        """Whether it could hold, if each variable may be off by as much as its doubt."""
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


@dataclass(frozen=True)
class Rule:
    text: str
    links: tuple[Link, ...]


def half_of_last_digit(number: float, written: Any = None) -> float:
    """By how much rounding may have changed a number: 0.005 for 33.33. Its text, if given, shows any last zeros."""
    if not math.isfinite(number):
        return 0.0
    decimals = -int(Decimal(repr(float(number))).normalize().as_tuple().exponent)
    if isinstance(written, str) and (fraction := re.search(r"[.,](\d+)$", written)):
        decimals = max(decimals, len(fraction[1]))
    return 0.5 * 10.0 ** -max(decimals, 0)


def read_rule(text: Any, variables: Sequence[Variable]) -> Rule:
    if not isinstance(text, str):
        raise InputError(f"expected text such as 'inner < outer', got {brief(text)}.")
    with located(brief(text)):
        links = tuple(_link(each, variables) for each in parse(text, [variable.name for variable in variables]))
        if not any(link.places for link in links):
            raise InputError("it names no variable.")
    return Rule(" ".join(text.split()), links)


def _link(comparison: Comparison, variables: Sequence[Variable]) -> Link:
    left, relation, right = comparison
    places = tuple(sorted(places_in(left) | places_in(right)))
    link = Link(left, relation, right, places, real_places=tuple(d for d in places if not variables[d].grid))
    for variable in (variables[place] for place in places):
        if not all(isinstance(choice, numbers.Real) for choice in variable.choices):
            raise InputError(f"the choices of {variable.name} are not all numbers.")
        is_rounded = variable.rounding and not variable.step
        if relation == "==" and (is_rounded or variable.choices) and not variable.is_fixed:
            cause = "is rounded by its template" if is_rounded else "is a choice"
            raise InputError(
                f"== is for real variables and steps, and {variable.name} {cause}. Give a range with <= instead."
            )
    return link._replace(slack=_EQUALITY_SLACK * _size_of_terms(link, variables)) if relation == "==" else link


def _size_of_terms(link: Link, variables: Sequence[Variable]) -> float:
    """Of an ==, at their largest. Refuses one that is not linear."""
    free = {place for place in link.places if not variables[place].is_fixed}
    if max(degree(link.left, free), degree(link.right, free)) > 1:
        raise InputError("an == must be linear. Give a range with <= instead, or work one variable out in the model.")
    origin = [0.0] * len(variables)
    for place in set(link.places) - free:
        origin[place] = float(variables[place].value(variables[place].low))
    constant = link.gap(origin)
    size = abs(constant)
    for place in free:
        furthest = [*origin]
        furthest[place] = max(-variables[place].low, variables[place].high)
        size += abs(link.gap(furthest) - constant)
    return size
