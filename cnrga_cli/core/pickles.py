"""For classes that bring older pickles up to date, and that users may subclass."""

from typing import Any


def restore(thing: object, state: Any) -> None:
    """What pickle does for a class without `__setstate__`. The state is a pair if a subclass has `__slots__`."""
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    vars(thing).update(attributes)
    for name, value in slots.items():
        setattr(thing, name, value)
