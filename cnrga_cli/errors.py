"""The errors that reach users, and the wording that they share."""

import difflib
import importlib.util
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user supplied is wrong. The message gives the place, the cause and the way out."""


class EvaluationError(ValueError):
    """The objective did not give a number."""


class BoxExhaustedError(RuntimeError):
    """Every floating-point point of the box is in the archive, so there is nothing left to ask for."""


def unknown(kind: str, word: object, known: Iterable[str]) -> str:
    """Say that `word` is no known `kind`, with the closest known word or else all of them."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if close:
        return f"unknown {kind} {brief(word)}; did you mean {by_lower[close[0]]!r}?"
    return f"unknown {kind} {brief(word)}. Known: {', '.join(by_lower.values()) or 'none'}."


def brief(value: object, limit: int = 80) -> str:
    """The value's repr, cut to fit in a message."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def require_extra(module: str, extra: str, purpose: str) -> None:
    """Refuse to go on without an optional dependency."""
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"{purpose} needs the {extra!r} extra. Install it with: python -m pip install {module} "
            f'(or, in a checkout of cnrga: python -m pip install ".[{extra}]")'
        )
