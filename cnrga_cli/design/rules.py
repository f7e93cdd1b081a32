"""Rules: what is known of a design without simulating it."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cnrga_cli.design.expressions import Comparison, Term, degree, evaluate, parse, places_in
from cnrga_cli.design.variable import Variable
from cnrga_cli.errors import InputError, brief, located

#: An == may miss by this share of the size of its terms.
_ROUND_OFF = 1e-13


class Link(NamedTuple):
    """One comparison of a rule."""

    left: Term
    relation: str
    right: Term
    #: The variables in it, and by how much an == may miss.
    places: tuple[int, ...]
    slack: float = 0.0

    def gap(self, values: Sequence[float]) -> float:
        """Left less right; NaN if either has no value."""
        try:
            return evaluate(self.left, values) - evaluate(self.right, values)
        except (ArithmeticError, ValueError):
            return math.nan

    def holds(self, values: Sequence[float]) -> bool:
        gap = self.gap(values)
        return abs(gap) <= self.slack if self.relation == "==" else gap < 0 if self.relation == "<" else gap <= 0


@dataclass(frozen=True)
class Rule:
    text: str
    links: tuple[Link, ...]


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
    link = Link(left, relation, right, tuple(sorted(places_in(left) | places_in(right))))
    for variable in (variables[place] for place in link.places):
        if not all(isinstance(choice, numbers.Real) for choice in variable.choices):
            raise InputError(f"the choices of {variable.name} are not all numbers.")
        if relation == "==" and variable.grid and not variable.is_fixed:
            cause = "is rounded by its template" if variable.rounding and not variable.step else "is not real"
            raise InputError(f"== is for real variables, and {variable.name} {cause}. Give a range with <= instead.")
    if relation != "==":
        return link
    free = {place for place in link.places if not variables[place].is_fixed}
    if max(degree(left, free), degree(right, free)) > 1:
        raise InputError("an == must be linear. Give a range with <= instead, or work one variable out in the model.")
    base = [0.0 if d in free or d not in link.places else float(v.value(v.low)) for d, v in enumerate(variables)]
    size = abs(constant := link.gap(base))
    for d in free:
        size += abs(link.gap([*base[:d], max(-variables[d].low, variables[d].high), *base[d + 1 :]]) - constant)
    return link._replace(slack=_ROUND_OFF * size)
