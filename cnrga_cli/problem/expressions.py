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
_RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_LOGIC = ("and", "or", "not")
_CONSTANTS = {"pi": math.pi, "true": 1.0, "false": 0.0, "True": 1.0, "False": 0.0}
_WORD = re.compile(
    r"(?P<number>([0-9]+(_[0-9]+)*\.?[0-9]*|\.[0-9]+)([eE][-+−]?[0-9]+)?)|(?P<call>[^\W\d]\w*(?=\s*\())"
    r"|(?P<name>[^\W\d]\w*|`[^`]*`)|(?P<quoted>'[^']*'|\"[^\"]*\")|(?P<sign>\*\*|[<>=!]=|[-+*/(),<>])|\S"
)
_HINTS = {"^": "Write a power as **.", "=": "Write ==, <= or >=.", "≤": "Write <=.", "≥": "Write >=."}
_HINTS |= {"≠": "Write !=.", "&": "Write `and`.", "|": "Write `or`.", "!": "Write `not` or !=."}
_HINTS |= dict.fromkeys("'\"‘’“”", "Put a choice between two straight quotes.")
_FORM = "expected a comparison such as `a + 2 * b <= c`, or several joined by `and` or `or`."


class Call(NamedTuple):
    function: Callable[..., float]
    arguments: tuple["Term", ...]


#: An int is a variable's place, and a float is itself.
Term: TypeAlias = Call | int | float


class Comparison(NamedTuple):
    #: A str is a quoted choice.
    left: Term | str
    #: <, <=, == or !=.
    relation: str
    right: Term | str


class Logic(NamedTuple):
    #: One of `and`, `or` and `not`.
    word: str
    parts: tuple["Statement", ...]


#: An int is the place of a variable that stands alone, and so should be true or false.
Statement: TypeAlias = Comparison | Logic | int


def parse(text: str, names: Sequence[str]) -> Statement:
    if len(text) > _LONGEST:
        raise InputError(f"it is over the limit of {_LONGEST:,} characters.")
    # Python's parser gives the precedence. It sees only our signs and logic, and a stand-in for each other word.
    words: list[str] = []
    meanings: dict[str, Any] = {}
    places = {unicodedata.normalize("NFC", name): place for place, name in enumerate(names)}
    for word in _WORD.finditer(unicodedata.normalize("NFC", text)):
        if word[0] == "−" or word["sign"] or (word[0] in _LOGIC and word[0] not in places):
            words.append(word[0].replace("−", "-"))
        else:
            words.append(f"w{len(words)}")
            meanings[words[-1]] = _meaning(word, places)
    if max(accumulate((word == "(") - (word == ")") for word in words), default=0) > _MOST_BRACKETS:
        raise InputError(f"its brackets are nested over the limit of {_MOST_BRACKETS} levels.")
    try:
        tree = ast.parse(" ".join(words), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(_FORM) from None
    return _statement(tree, meanings, 0)


def _statement(node: ast.expr, meanings: dict[str, Any], depth: int) -> Statement:
    _check_depth(depth)
    match node:
        case ast.BoolOp(joint, parts):
            word = "and" if isinstance(joint, ast.And) else "or"
            return Logic(word, tuple(_statement(part, meanings, depth + 1) for part in parts))
        case ast.UnaryOp(ast.Not(), part):
            return Logic("not", (_statement(part, meanings, depth + 1),))
        case ast.Compare(first, signs, others):
            sides = pairwise(_side(side, meanings, depth) for side in (first, *others))
            links = zip((_relation(sign) for sign in signs), sides, strict=True)
            return Logic("and", tuple(_comparison(left, relation, right) for relation, (left, right) in links))
        case ast.Name(word) if type(meanings[word]) is int:
            return meanings[word]
    raise InputError(_FORM)


def _relation(sign: ast.cmpop) -> str:
    if type(sign) not in _RELATIONS:
        raise InputError(_FORM)
    return _RELATIONS[type(sign)]


def _comparison(left: Term | str, relation: str, right: Term | str) -> Comparison:
    return Comparison(right, relation.replace(">", "<"), left) if ">" in relation else Comparison(left, relation, right)


def _side(node: ast.expr, meanings: dict[str, Any], depth: int) -> Term | str:
    if isinstance(node, ast.Name) and isinstance(meanings[node.id], str):
        return meanings[node.id]
    return _term(node, meanings, depth)


def _meaning(word: re.Match[str], places: dict[str, int]) -> Any:
    text = word[0]
    if word["number"] and math.isfinite(number := float(text.replace("−", "-"))):
        return number
    if word["quoted"]:
        return text[1:-1]
    if word["call"]:
        if text not in _FUNCTIONS:
            raise InputError(unknown("function", text, _FUNCTIONS))
        return _FUNCTIONS[text]
    if not word["name"]:
        raise InputError(f"{brief(text)} cannot stand in a rule. {_HINTS.get(text, 'Put an odd name in `backticks`.')}")
    if (name := text.strip("`")) in places:
        return places[name]
    if text not in _CONSTANTS:
        is_compared = word.string[: word.start()].rstrip().endswith(("==", "!="))
        raise InputError(unknown("variable", name, places) + (" Put a choice in quotes." if is_compared else ""))
    return _CONSTANTS[text]


def _check_depth(depth: int) -> None:
    if depth > _DEEPEST:
        raise InputError(f"its operations are nested over the limit of {_DEEPEST} levels.")


def _term(node: ast.expr, meanings: dict[str, Any], depth: int) -> Term:
    _check_depth(depth)
    match node:
        case ast.Name(word) if isinstance(meanings[word], int | float):
            return meanings[word]
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            function, parts = _OPERATORS[type(sign)], [left, right]
        case ast.UnaryOp(unary, operand) if type(unary) in _OPERATORS:
            function, parts = _OPERATORS[type(unary)], [operand]
        case ast.Call(ast.Name(word), parts, []) if callable(function := meanings[word]):
            if not parts or (len(parts) > 1) != (function in (min, max)):
                raise InputError("min and max take two numbers or more, and the other functions take one.")
        case _:
            raise InputError(_FORM)
    return Call(function, tuple(_term(part, meanings, depth + 1) for part in parts))


def evaluate(term: Term, values: Sequence[float]) -> float:
    """Compute the term. Raises ArithmeticError or ValueError where Python would."""
    if isinstance(term, Call):
        return term.function(*[evaluate(part, values) for part in term.arguments])
    return values[term] if isinstance(term, int) else term


def with_round_off(term: Term, values: Sequence[float]) -> tuple[float, float]:
    """Return the term's value, and a bound on its error if its numbers stand for decimals (Wilkinson's
    running error).
    """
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
    """Return the term's degree in the `free` variables: 0 if it is constant, 1 if it is linear, and else more."""
    if not isinstance(term, Call):
        return int(isinstance(term, int) and term in free)
    degrees = [degree(part, free) for part in term.arguments]
    if term.function in (operator.add, operator.sub, operator.neg, operator.pos):
        return max(degrees)
    if term.function is operator.mul or (term.function is operator.truediv and not degrees[1]):
        return sum(degrees)
    return 2 * any(degrees)
