"""The sentences of the first screen: what was gained, and what holds the design back."""

import json
import math
import re
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from cnrga_cli.escapes import command_line
from cnrga_cli.evaluation import folders
from cnrga_cli.phrases import counted, listed
from cnrga_cli.report.content import Passage
from cnrga_cli.report.engineer.case import Case, Result
from cnrga_cli.report.engineer.continuation import continuation
from cnrga_cli.report.engineer.margins import margins
from cnrga_cli.report.load.best_designs import Design
from cnrga_cli.report.tables.cells import plain

#: Sets of up to so many limits are searched for one that never held together; of only two, beyond so many limits.
LARGEST_CONFLICT = 3
MANY_LIMITS = 50
#: A design with more variables is not given as a line to paste.
MOST_PASTED = 1000


def headline(case: Case) -> str:
    if (best := case.best) is None:
        cause = case.record.last_cause()
        return f"No evaluation has given a result.{f' The last failure: {cause}' if cause else ''}"
    return " ".join([*result(case, best), *_obstacles(case, best), *doubts(case)])


def result(case: Case, best: Design, noun: str = "design") -> Iterator[str]:
    return _nearest(case) if best.found.violation else _gain(case, best, noun)


def _gain(case: Case, best: Design, noun: str) -> Iterator[str]:
    value = plain(best.found.value, best.digits)
    name = case.problem.objective_label(otherwise="")
    if case.outputs.noisy:
        error = plain(abs(best.found.standard_error), 2) if best.found.standard_error >= 0 else "unknown size"
        mean = f"mean {name}".strip()
        yield f"The best {noun} has an estimated {mean} of {value}, with a standard error of {error}."
    else:
        yield f"The best {noun} has {f'{name} =' if name else 'a value of'} {value}."

    start = case.start
    is_stale = case.problem.best_of_x0.get("stale")
    if case.is_from_x0:
        older = ", with the value of an older version of the model" if is_stale else ""
        yield f"It is from x0{older}. No run did better."
    elif start and start.violation:
        yield "No design of x0 gave a result." if math.isnan(start.value) else "It meets every limit, unlike x0."
    elif start and plain(start.value) == value:
        yield "To these digits, that is no better than the best of x0."
    elif start:
        which = "a single noisy result" if case.outputs.noisy else "the best feasible design"
        older = " (by an older version of the model)" if is_stale else ""
        yield f"That is {_by_how_much(case, start, best)} than {plain(start.value)}, {which} of x0{older}."


def _by_how_much(case: Case, start: Result, best: Design) -> str:
    gain = case.problem.sign * (start.value - best.found.value)
    comparison = "better" if gain > 0 else "worse"
    if not math.isfinite(gain):
        return comparison
    share = 100 * abs(gain / start.value) if start.value else math.inf
    return f"{plain(share, 3)}% {comparison}" if math.isfinite(share) else f"{plain(abs(gain))} {comparison}"


def _nearest(case: Case) -> Iterator[str]:
    broken = [margin.name for margin in margins(case) if margin.room < 0]
    yield f"No design {'is estimated to meet' if case.outputs.noisy else 'met'} every limit."
    yield f"The nearest{', from x0,' if case.is_from_x0 else ''} breaks {listed(broken or ['some'])}."
    if len(case.evaluations):
        yield f"In {counted(len(case.evaluations), 'evaluation')}, {_conflicts(case)}."


def _conflicts(case: Case) -> str:
    """The limits that never held; and among the others, the smallest sets that never held together."""
    outputs = case.outputs
    held: dict[str, np.ndarray] = {}
    for side, excesses in zip(outputs.sides, outputs.excesses(case.evaluations.outcomes).T, strict=True):
        name = outputs.names[side.place]
        held[name] = held.get(name, True) & (excesses <= 0)
    never = [name for name, rows in held.items() if not rows.any()]
    parts = [f"{listed(never)} {'was' if len(never) == 1 else 'were'} never met"] if never else []
    # As whole numbers with a bit for each evaluation, thousands of sets are quickly tried.
    bits = {name: int.from_bytes(np.packbits(rows)) for name, rows in held.items() if rows.any()}
    for size in range(2, (LARGEST_CONFLICT if len(bits) <= MANY_LIMITS else 2) + 1):
        if sets := [some for some in combinations(bits, size) if not bits[some[0]] & bits[some[1]] & bits[some[-1]]]:
            more = f" (nor were {counted(len(sets) - 1, 'other such set')})" if len(sets) > 1 else ""
            return ", and ".join([*parts, f"{listed(sets[0])} were met, but never together{more}"])
    return ", and ".join(parts) or "each limit was met, but never all at once"


def _obstacles(case: Case, best: Design) -> Iterator[str]:
    active = [margin.name for margin in margins(case) if margin.is_active]
    if active and not best.found.violation:
        is_one = len(active) == 1
        yield (
            f"The constraint on {active[0]} is active."
            if is_one
            else f"The constraints on {listed(active)} are active."
        )
    if ends := [case.variables.names[place] for place in case.ends]:
        subject = f"The variable {ends[0]} sits" if len(ends) == 1 else f"The variables {listed(ends)} sit"
        yield f"{subject} at a bound."


def doubts(case: Case) -> Iterator[str]:
    if names := case.problem.best_of_x0.get("read_otherwise"):
        yield (
            f"Warning: `result` now reads {listed(names)} in another way than it did for x0's journal. The numbers "
            "from there are wrong if that is another quantity."
        )


def passages(case: Case) -> Iterator[Passage]:
    yield continuation(case)
    if case.problem.has_table:
        return
    if 0 < len(case.numbers) <= MOST_PASTED:
        yield Passage("Exact values", "", f"x0: {_as_yaml(case)}")
    root = case.record.store.evaluations_path(case.record.run)
    if case.numbers and not case.is_known_from_x0 and (root / folders.BEST).is_dir():
        is_its_own = folders.best_design(root) in (None, case.variables.describe(case.numbers))
        if is_its_own:
            yield Passage("Its evaluation's folder", "", command_line([root / folders.BEST]))


def _as_yaml(case: Case) -> str:
    def word(text: str) -> str:
        return text if re.fullmatch(r"[\w.+-]*[\w.]", text) else json.dumps(text, ensure_ascii=False)

    texts = [*map(word, case.variables.texts(case.numbers))]
    if not case.variables.named:
        return f"[{', '.join(texts)}]"
    pairs = ((word(case.variables.items[place].name), texts[place]) for place in case.active)
    return "{" + ", ".join(map(": ".join, pairs)) + "}"
