"""Rules: what is known of a design without simulating it."""

import numbers
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from cnrga_cli.errors import InputError, brief, located
from cnrga_cli.problem.comparisons import Junction, Part, RuleComparison
from cnrga_cli.problem.expressions import Call, Comparison, Logic, Statement, Term, degree, parse, places_in
from cnrga_cli.problem.variable import Variable, are_booleans

#: An == may miss by this share of the size of its terms.
_EQUALITY_SLACK = 1e-13
#: What holds just where a comparison does not, once its sides are exchanged.
_OPPOSITES = {"<": "<=", "<=": "<", "==": "!=", "!=": "=="}


@dataclass(frozen=True)
class Rule:
    text: str
    #: They must all hold.
    links: tuple[Part, ...]

    @property
    def places(self) -> set[int]:
        return {place for link in self.links for place in link.places}


def read_rule(text: Any, variables: Sequence[Variable], is_condition: bool = False) -> Rule:
    """Parse a rule.

    A condition, such as `when`, is only tested and never repaired, so it takes no == on real variables.
    """
    if not isinstance(text, str):
        raise InputError(f"expected text such as 'inner < outer', got {brief(text)}.")
    with located(brief(text)):
        statement = parse(text, [variable.name for variable in variables])
        links = tuple(_parts_of_all(statement, variables, takes_equalities=not is_condition))
        if not any(link.places for link in links):
            raise InputError("it names no variable.")
    # A quoted choice keeps its spaces.
    return Rule(re.sub(r"""('[^']*'|"[^"]*")|\s+""", lambda found: found[1] or " ", text.strip()), links)


def _parts_of_all(statement: Statement, variables: Sequence[Variable], takes_equalities: bool) -> Iterator[Part]:
    """Yield the parts of a statement that must all hold."""
    if isinstance(statement, Logic) and statement.word == "and":
        for part in statement.parts:
            yield from _parts_of_all(part, variables, takes_equalities)
    elif isinstance(statement, Comparison) and takes_equalities and _is_on_numbers(statement, variables):
        yield _equality(statement, variables) if statement.relation == "==" else _link(statement, variables)
    else:
        yield _part(statement, variables, is_negated=False)


def _is_on_numbers(comparison: Comparison, variables: Sequence[Variable]) -> bool:
    """Return whether one RuleComparison can stand for this comparison."""
    left, relation, right = comparison
    if isinstance(left, str) or isinstance(right, str) or relation == "!=":
        return False
    places = places_in(left) | places_in(right)
    return relation != "==" or not any(variables[d].choices and not variables[d].is_fixed for d in places)


def _part(statement: Statement, variables: Sequence[Variable], is_negated: bool) -> Part:
    """Convert a statement, moving each `not` down to the comparisons by De Morgan's laws."""
    if isinstance(statement, int):
        if not are_booleans(variables[statement].choices):
            raise InputError(f"expected a comparison, since {variables[statement].name} is not true or false.")
        return _part(Comparison(statement, "==", 1.0), variables, is_negated)
    if isinstance(statement, Logic):
        parts = [_part(part, variables, is_negated != (statement.word == "not")) for part in statement.parts]
        return _junction((statement.word == "and") != is_negated, parts, variables)
    left, relation, right = statement
    if is_negated:
        left, relation, right = right, _OPPOSITES[relation], left
    if isinstance(left, str) or isinstance(right, str):
        return _choice_test(Comparison(left, relation, right), variables)
    link = _link(Comparison(left, relation, right), variables)
    if relation in ("<", "<="):
        return _junction(True, [link], variables)
    real = [variables[d] for d in link.places if not (variables[d].grid or variables[d].is_fixed)]
    if real:
        raise InputError(f"here == and != are for steps and choices, and {real[0].name} is real. Use < or <=.")
    return _both_ways(link, variables)


def _both_ways(link: RuleComparison, variables: Sequence[Variable]) -> Part:
    """Rewrite an == as <= both ways, and a != as < either way."""
    is_equal = link.relation == "=="
    one_way = link._replace(relation="<=" if is_equal else "<")
    return _junction(is_equal, [one_way, one_way._replace(left=link.right, right=link.left)], variables)


def _junction(needs_all: bool, parts: list[Part], variables: Sequence[Variable]) -> Part:
    is_on_choices = all(variables[place].choices for part in parts for place in part.places)
    return parts[0] if len(parts) == 1 and not is_on_choices else Junction(needs_all, tuple(parts), is_on_choices)


def _choice_test(comparison: Comparison, variables: Sequence[Variable]) -> Part:
    left, relation, right = comparison
    place, label = (right, left) if isinstance(left, str) else (left, right)
    if not (isinstance(place, int) and variables[place].choices and relation in ("==", "!=")):
        raise InputError("compare a quoted choice with its variable, by == or !=.")
    return _both_ways(RuleComparison(place, relation, variables[place].choose(label), (place,)), variables)


def _link(comparison: Comparison, variables: Sequence[Variable]) -> RuleComparison:
    left, relation, right = comparison
    assert not isinstance(left, str) and not isinstance(right, str)
    places = tuple(sorted(places_in(left) | places_in(right)))
    for variable in (variables[place] for place in places):
        if not all(isinstance(choice, numbers.Real) for choice in variable.choices):
            raise InputError(f"the choices of {variable.name} are not all numbers. Compare it with one in quotes.")
    real_places = tuple(d for d in places if not variables[d].grid)
    return RuleComparison(
        _with_values(left, variables), relation, _with_values(right, variables), places, real_places=real_places
    )


def _with_values(term: Term, variables: Sequence[Variable]) -> Term:
    """Make the term look up each choice's value, since a design holds only its place in the list."""
    if isinstance(term, Call):
        return Call(term.function, tuple(_with_values(part, variables) for part in term.arguments))
    if isinstance(term, int) and variables[term].choices:
        return Call(partial(_choice_at, tuple(map(float, variables[term].choices))), (term,))
    return term


def _choice_at(values: tuple[float, ...], place: float) -> float:
    return values[int(place)]


def _equality(comparison: Comparison, variables: Sequence[Variable]) -> RuleComparison:
    link = _link(comparison, variables)
    for variable in (variables[place] for place in link.places):
        if variable.rounding and not variable.step and not variable.is_fixed:
            raise InputError(
                f"== is for real variables and steps, and {variable.name} is rounded by its template. Give a range "
                "with <= instead."
            )
    return link._replace(slack=_EQUALITY_SLACK * _size_of_terms(link, variables))


def _size_of_terms(link: RuleComparison, variables: Sequence[Variable]) -> float:
    """Return the largest size of the terms of an ==. Refuse one that is not linear."""
    free = {place for place in link.places if not variables[place].is_fixed}
    if max(degree(link.left, free), degree(link.right, free)) > 1:
        raise InputError("an == must be linear. Give a range with <= instead, or work one variable out in the model.")
    origin = [0.0] * len(variables)
    for place in set(link.places) - free:
        origin[place] = variables[place].low
    constant = link.gap(origin)
    size = abs(constant)
    for place in free:
        furthest = [*origin]
        furthest[place] = max(-variables[place].low, variables[place].high)
        size += abs(link.gap(furthest) - constant)
    return size
