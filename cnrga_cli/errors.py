"""The errors that reach users, and the wording that they share."""

import difflib
import importlib.util
import logging
import os
import re
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from cnrga_cli.escapes import printable

#: How the modules that stand for users' files are named.
USER_MODULE = "cnrga_user_"


class InputError(ValueError):
    """Something the user supplied is wrong. The message gives the place, the cause and the way out."""


class JournalError(InputError):
    """A journal cannot be used as it is."""


class SetUpError(InputError):
    """An evaluation has shown that the problem cannot be run as it is. No design is to blame, so the run ends."""


class StaleCodeError(SetUpError):
    """A model is no longer the one that was fingerprinted."""


class OutageError(RuntimeError):
    """The objective has stopped working altogether, so the run is paused."""


class FinishedError(Exception):
    """An optimizer that owns its loop has returned."""


class EvaluationError(ValueError):
    """The objective did not give a number."""


class ReturnedError(EvaluationError):
    """A function has returned something that is no result."""

    def __init__(self, what: str) -> None:
        super().__init__(what)
        #: What it was, and what was expected.
        self.what = what

    def __str__(self) -> str:
        return f"the objective returned {self.what}"


class KilledError(EvaluationError):
    """A program was ended from outside, which says nothing about its design."""


class BoxExhaustedError(RuntimeError):
    """Every floating-point point of the box is in the archive, so there is nothing left to ask for."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put this place before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def warn(message: str) -> None:
    logging.getLogger("cnrga").warning(printable(message))


def describe_error(error: BaseException) -> str:
    """Return the error in one line, with the last place in the user's own code that it passed."""
    frames = traceback.walk_tb(error.__traceback__)
    own = [(frame, line) for frame, line in frames if frame.f_globals.get("__name__", "").startswith(USER_MODULE)]
    place = f" ({os.path.basename(own[-1][0].f_code.co_filename)}:{own[-1][1]})" if own else ""
    kind = "" if type(error).__module__ == __name__ else type(error).__name__
    return ": ".join(filter(None, [kind, str(error)])) + place


def unknown(kind: str, word: object, known: Iterable[str]) -> str:
    """Say that `word` is no known `kind`, with the known word that it is a likely slip for, or else all of them."""
    by_lower = {name.lower(): name for name in known}
    given = str(word).lower()
    for close in difflib.get_close_matches(given, by_lower):
        if _is_slip(given, close):
            return f"unknown {kind} {brief(word)}; did you mean {by_lower[close]!r}?"
    return f"unknown {kind} {brief(word)}. Known: {', '.join(by_lower.values()) or 'none'}."


def _is_slip(given: str, known: str) -> bool:
    """Return whether `given` is a likely typo: one letter is wrong, or three quarters are right.

    Other digits are no typo.
    """
    if re.findall(r"\d", given) != re.findall(r"\d", known):
        return False
    has_one_wrong_letter = len(given) == len(known) and sum(map(str.__ne__, given, known)) == 1
    return has_one_wrong_letter or difflib.SequenceMatcher(None, known, given).ratio() >= 0.75


def brief(value: object, limit: int = 80) -> str:
    """Return the value's repr, cut to fit in a message."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def require_extra(needs: tuple[str, str] | None, purpose: str) -> None:
    """Refuse to go on without an optional module, which comes with the extra that brings it."""
    if needs and importlib.util.find_spec(needs[0]) is None:
        module, extra = needs
        raise InputError(
            f"{purpose} needs the {extra!r} extra. Install it with: python -m pip install {module} "
            f'(or, in a checkout of cnrga: python -m pip install ".[{extra}]")'
        )
