"""The text of a rule, as a tree of arithmetic. It is data: only the words listed here pass, and none is run as code."""

import ast
import math
import operator
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeAlias

from cnrga_cli.errors import InputError, brief, unknown

_LONGEST, _MOST_BRACKETS, _DEEPEST = 2000, 20, 200
_FUNCTIONS: dict[str, Callable[..., float]] = {"abs": abs, "min": min, "max": max}
_FUNCTIONS |= {name: getattr(math, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan")}
_OPERATORS: dict[type, Callable[..., float]] = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
_OPERATORS |= {ast.Div: operator.truediv, ast.Pow: math.pow, ast.USub: operator.neg, ast.UAdd: operator.pos}
_RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "=="}
_WORD = re.compile(
    r"(?P<number>([0-9]+(_[0-9]+)*\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?)|(?P<call>[^\W\d]\w*(?=\s*\())"
    r"|(?P<name>[^\W\d]\w*|`[^`]*`)|(?P<sign>\*\*|[<>=]=|[-+*/(),<>])|\S"
)
_HINTS = {"^": "Write a power as **.", "=": "Write ==, <= or >=.", "≤": "Write <=.", "≥": "Write >=."}
_FORM = "expected a comparison such as `a + 2 * b <= c`. Give each its own item of the list."


class Call(NamedTuple):
    function: Callable[..., float]
    arguments: tuple["Term", ...]


#: An int is a variable's place, and a float is itself.
Term: TypeAlias = Call | int | float


class Comparison(NamedTuple):
    left: Term
    #: <, <= or ==.
    relation: str
    right: Term


def parse(text: str, names: Sequence[str]) -> list[Comparison]:
    """A chain gives one for each link."""
    if len(text) > _LONGEST:
        raise InputError(f"it is over the limit of {_LONGEST:,} characters.")
    # Python's parser gives the precedence. It sees only our signs, and a stand-in for each other word.
    words, meanings = list[str](), dict[str, Any]()
    places = {unicodedata.normalize("NFC", name): place for place, name in enumerate(names)}
    for word in _WORD.finditer(unicodedata.normalize("NFC", text).replace("−", "-")):
        words.append(word["sign"] or f"w{len(words)}")
        meanings[words[-1]] = word["sign"] or _meaning(word, places)
    if max(accumulate((word == "(") - (word == ")") for word in words), default=0) > _MOST_BRACKETS:
        raise InputError(f"its brackets are nested over the limit of {_MOST_BRACKETS} levels.")
    try:
        chain = ast.parse(" ".join(words), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(_FORM) from None
    if not isinstance(chain, ast.Compare):
        raise InputError(_FORM)
    sides = pairwise(_term(side, meanings, 0) for side in (chain.left, *chain.comparators))
    links = zip((_RELATIONS[type(link)] for link in chain.ops), sides, strict=True)
    return [Comparison(b, r.replace(">", "<"), a) if ">" in r else Comparison(a, r, b) for r, (a, b) in links]


def _meaning(word: re.Match[str], places: dict[str, int]) -> Any:
    text = word[0]
    if word["number"] and math.isfinite(float(text)):
        return float(text)
    if word["call"]:
        if text not in _FUNCTIONS:
            raise InputError(unknown("function", text, _FUNCTIONS))
        return _FUNCTIONS[text]
    if not word["name"]:
        raise InputError(f"{brief(text)} cannot stand in a rule. {_HINTS.get(text, 'Put an odd name in `backticks`.')}")
    if (name := text.strip("`")) not in places and text != "pi":
        raise InputError(_FORM if text in ("and", "or", "not") else unknown("variable", name, places))
    return places.get(name, math.pi)


def _term(node: ast.expr, meanings: dict[str, Any], depth: int) -> Term:
    if depth > _DEEPEST:
        raise InputError(f"its operations are nested over the limit of {_DEEPEST} levels.")
    match node:
        case ast.Name(word) if not callable(meanings[word]):
            return meanings[word]
        case ast.BinOp(left, sign, right):
            function, parts = _OPERATORS[type(sign)], [left, right]
        case ast.UnaryOp(unary, operand):
            function, parts = _OPERATORS[type(unary)], [operand]
        case ast.Call(ast.Name(word), parts, []) if callable(function := meanings[word]):
            if not parts or (len(parts) > 1) != (function in (min, max)):
                raise InputError("min and max take two numbers or more, and the other functions take one.")
        case _:
            raise InputError(_FORM)
    return Call(function, tuple(_term(part, meanings, depth + 1) for part in parts))


def evaluate(term: Term, values: Sequence[float]) -> float:
    """Raises ArithmeticError or ValueError where Python would."""
    if isinstance(term, Call):
        return term.function(*[evaluate(part, values) for part in term.arguments])
    return values[term] if isinstance(term, int) else term


def with_round_off(term: Term, values: Sequence[float]) -> tuple[float, float]:
    """The term's value, and a bound on its error if its numbers stand for decimals (Wilkinson's running error)."""
    if not isinstance(term, Call):
        value = values[term] if isinstance(term, int) else term
        return value, 0.0 if value == round(value) else math.ulp(value)
    parts = [with_round_off(part, values) for part in term.arguments]
    arguments = [argument for argument, _ in parts]
    value = term.function(*arguments)
    error = 0.0
    for place, (argument, its_error) in enumerate(parts):
        if its_error and term.function in (operator.add, operator.sub):
            error += its_error
        elif its_error:
            with suppress(ArithmeticError, ValueError):
                error += abs(term.function(*arguments[:place], argument + its_error, *arguments[place + 1 :]) - value)
    is_exact = not error and math.isfinite(value) and value == round(value)
    return value, 0.0 if is_exact else error + math.ulp(value)


def places_in(term: Term) -> set[int]:
    if isinstance(term, Call):
        return set().union(*map(places_in, term.arguments))
    return {term} if isinstance(term, int) else set()


def degree(term: Term, free: set[int]) -> int:
    """In these variables: 0 if it is constant, 1 if it is linear, and more if it is neither."""
    if not isinstance(term, Call):
        return int(isinstance(term, int) and term in free)
    degrees = [degree(part, free) for part in term.arguments]
    if term.function in (operator.add, operator.sub, operator.neg, operator.pos):
        return max(degrees)
    if term.function is operator.mul or (term.function is operator.truediv and not degrees[1]):
        return sum(degrees)
    return 2 * any(degrees)
