"""Outputs that are arrays. An outcome holds the *worst entry* of each, and the arrays go beside it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from cnrga_cli.errors import SetUpError
from cnrga_cli.lazy import LazyModule
from cnrga_cli.problem.outputs import Outputs

if TYPE_CHECKING:
    import numpy as np

    from cnrga_cli.arrays import Floats
else:
    np = LazyModule("numpy")

#: Of all the arrays of one evaluation together.
MOST_ENTRIES = 100_000

#: One evaluation's arrays by name, each of shape (entries,).
Arrays: TypeAlias = Mapping[str, "Floats"]

# The kinds of `companion`: the place of each entry on the axis that the label names; how many entries each case has
# given; and a fitted curve in the case that the label names.
AXIS, LENGTHS, OF_CASE = "along", "lengths", "case"


class ByName(dict[str, "float | list[float]"]):
    """All of one design's outputs, as a program gives them. Here even an objective without a name may be an array."""


class Results(NamedTuple):
    """What one call gives for n designs."""

    #: In the shape of `Outputs.blank`.
    outcomes: Floats
    #: Those of each design; or none at all.
    arrays: Sequence[Arrays] = ()
    #: What a watch on the model's files has seen in this call, if that is news.
    files: Mapping[str, str] | None = None
    #: Whether the worker has added them to the journal.
    is_journalled: bool = False
    #: If a case gave NaN, a sentence that names it.
    remark: str = ""

    def arrays_of(self, row: int) -> Arrays:
        return self.arrays[row] if self.arrays else {}


def companion(name: str, kind: str, label: str = "") -> str:
    """Return the key of an array that goes with the output of this name. No output's own name can have braces."""
    return f"{name} {{{kind} {label}}}" if label else f"{name} {{{kind}}}"


def split_key(key: str) -> tuple[str, str, str]:
    """Invert `companion`. For an output's own array, the kind and the label are empty."""
    name, _, rest = key.partition(" {")
    kind, _, label = rest.removesuffix("}").partition(" ")
    return name, kind, label


def axis_of(arrays: Arrays, name: str) -> str | None:
    """Return the key of the output's axis, if it has one."""
    return next((key for key in arrays if split_key(key)[:2] == (name, AXIS)), None)


def count_entries(arrays: Arrays) -> int:
    return sum(len(array) for key, array in arrays.items() if split_key(key)[1] != AXIS)


def worst_entry(outputs: Outputs, name: str, entries: Floats) -> int:
    """Return the index of the entry with the largest excess, or of the maximum if there is no limit.

    A NaN is worst of all.

    An objective counts in its own direction, unless an entry breaks its limit.
    """
    sides = outputs.limit_of[name].sides if name in outputs.limit_of else ()
    with np.errstate(over="ignore"):
        excesses = np.max([(entries - bound) / scale for bound, scale in sides], axis=0) if sides else None
    if name in outputs.objectives and (excesses is None or (excesses <= 0).all()):
        return int((outputs.signs[outputs.objectives.index(name)] * entries).argmax())
    return int((entries if excesses is None else excesses).argmax())


def has_same_worst_entry(then: Outputs, name_then: str, name_now: str, now: Outputs) -> bool:
    """Return whether the entry that was an array's worst then is surely its worst now too."""

    def way(outputs: Outputs, name: str) -> object:
        limit = outputs.limit_of.get(name)
        directions = {1 if side.scale > 0 else -1 for side in (limit.sides if limit else ())}
        direction = outputs.signs[outputs.objectives.index(name)] if name in outputs.objectives else None
        if direction:
            directions.add(direction)
        return (limit, direction) if len(directions) > 1 else directions or {1}

    return way(then, name_then) == way(now, name_now)


def too_many_entries() -> SetUpError:
    return SetUpError(
        f"an evaluation may have at most {MOST_ENTRIES:,} entries in all its arrays, and this one has more. "
        "Give only the part that matters, or every tenth entry."
    )
