"""For classes that bring older pickles up to date, and that users may subclass."""

from typing import Any


def restore(thing: object, state: Any, later_bases: Any) -> None:
    """What pickle would do if the caller had no `__setstate__`. `later_bases` is the caller's `super()`."""
    if hasattr(later_bases, "__setstate__"):
        later_bases.__setstate__(state)
        return
    # The state is a pair if a subclass has `__slots__`.
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    vars(thing).update(attributes)
    for name, value in slots.items():
        setattr(thing, name, value)
