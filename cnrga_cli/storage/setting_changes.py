"""How the settings that a manifest or a journal records differ from today's."""

from collections.abc import Iterator, Mapping
from typing import Any

from cnrga_cli.errors import brief
from cnrga_cli.storage import upgrade

#: A setting, as it was and is.
Change = tuple[str, Any, Any]


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[Change]:
    """Yield the changes, with their causes first: a variable comes before the bounds and the `x0` that follow it."""
    for key in sorted({**new, **old}, key=lambda key: (key != upgrade.MEANT_OTHERWISE, key != "variables")):
        was: Any = old.get(key)
        now: Any = new.get(key)
        if upgrade.was_not_recorded(key, was):
            continue
        if key == "variables" and isinstance(was, list) and isinstance(now, list):
            yield from _of_variables(was, now)
        elif key == "limits" and was != now:
            # Where none are recorded, each is at most 0.
            limits = ((name, *((each or {}).get(name, {"max": 0}) for each in (was, now))) for name in now or was)
            yield from ((f"the limit of {name}", before, after) for name, before, after in limits if before != after)
        elif isinstance(was, dict) and isinstance(now, dict):
            yield from differences(was, now)
        elif was != now:
            yield key, was, now


def _of_variables(old: list[Any], new: list[Any]) -> Iterator[Change]:
    old_names, new_names = ([spec["name"] for spec in specs] for specs in (old, new))
    if old_names != new_names:
        yield "variables", old_names, new_names
        return
    for name, before, after in zip(new_names, old, new, strict=True):
        yield from ((f"`{key}` of {name}", was, now) for key, was, now in differences(before, after))


def describe(change: Change) -> str:
    key, was, now = change
    if key == upgrade.MEANT_OTHERWISE:
        return "; ".join(was)
    if isinstance(was, list) and isinstance(now, list) and brief(was) == brief(now):
        # They differ where a message would cut them off.
        place = next(place for place in range(len(was) + 1) if was[place : place + 1] != now[place : place + 1])
        return describe((f"{key} from item {place + 1} on", was[place:], now[place:]))
    if key == "x0" and isinstance(was, str) and isinstance(now, str):
        return "x0 was read as other designs or values than it is now"
    return f"{key} was {brief(was)}, and is now {brief(now)}"
