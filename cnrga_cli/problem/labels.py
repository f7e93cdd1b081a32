"""Numbers that come with names: a pandas Series or DataFrame, or a named tuple."""

from collections.abc import Sequence
from typing import Any


def by_label(given: Any, names: Sequence[str]) -> dict[str, Any] | None:
    """Return the entries or columns with these labels, or None if `given` has none of them and so goes by position.

    Raises ValueError if it has only some, with words that can follow what was given.
    """
    if hasattr(given, "_asdict"):
        given = given._asdict()
    elif not hasattr(given, "iloc"):
        return None
    labels = [*given.keys()]
    found = [name for name in names if name in labels]
    if not found:
        return None
    if missing := [name for name in names if name not in labels]:
        raise ValueError(f"with the label {found[0]}, but without {missing[0]}")
    if twice := [name for name in names if labels.count(name) > 1]:
        raise ValueError(f"with the label {twice[0]} twice")
    return {name: given[name] for name in names}
