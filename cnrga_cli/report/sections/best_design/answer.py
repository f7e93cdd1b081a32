"""The sentences of the first screen: what was gained, and what holds the design back."""

import json
import math
import re
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from cnrga_cli.escapes import command_line
from cnrga_cli.phrases import counted, listed
from cnrga_cli.report.cells import plain
from cnrga_cli.report.content import Passage
from cnrga_cli.report.load.best_designs import Design
from cnrga_cli.report.sections.best_design.continuation import continuation
from cnrga_cli.report.sections.best_design.margins import margins
from cnrga_cli.report.sections.best_design.problem_results import BestOfRun, ProblemResults
from cnrga_cli.report.sections.best_design.tables import as_measured
from cnrga_cli.simulator import folders

#: Sets of up to LARGEST_CONFLICT limits are searched for one that never held together; beyond MANY_LIMITS, only pairs.
LARGEST_CONFLICT = 3
MANY_LIMITS = 50
#: A design with more variables is not given as a line to paste.
MOST_PASTED = 1000


def headline(results: ProblemResults) -> str:
    if (best := results.best) is None:
        cause = results.record.last_cause()
        return f"No evaluation has given a result.{f' The last failure: {cause}' if cause else ''}"
    return " ".join([*result(results, best), *_obstacles(results, best)])


def result(results: ProblemResults, best: Design, noun: str = "design") -> Iterator[str]:
    return _nearest(results) if best.found.violation else _gain(results, best, noun)


def _gain(results: ProblemResults, best: Design, noun: str) -> Iterator[str]:
    value = plain(best.found.value, best.digits)
    name = results.problem.objective_label(otherwise="")
    if results.outputs.noisy:
        yield from _noisy_value(results, best, noun)
    else:
        yield f"The best {noun} has {f'{name} =' if name else 'a value of'} {value}."

    start = results.start
    is_stale = results.problem.best_of_x0.get("stale")
    if results.is_from_x0:
        older = ", with the value of an older version of the model" if is_stale else ""
        yield f"It is from x0{older}. No run did better."
    elif start and start.violation:
        yield "No design of x0 gave a result." if math.isnan(start.value) else "It meets every limit, unlike x0."
    elif start and plain(start.value) == value:
        yield "To these digits, that is no better than the best of x0."
    elif start:
        which = "a single noisy result" if results.outputs.noisy else "the best feasible design"
        yield f"That is {_by_how_much(results, start, best)} than {plain(start.value)}, {which} of x0."


def _noisy_value(results: ProblemResults, best: Design, noun: str) -> Iterator[str]:
    value = plain(best.found.value, best.digits)
    name = results.problem.objective_label()
    count = len(results.best_as_measured)
    if math.isnan(best.found.standard_error):
        basis = f"the mean of {count:,} measurements" if count > 1 else "a single measurement"
        yield f"The best {noun} has {name} = {value} as measured. That is {basis}, and may be partly luck:"
        yield "the results do not yet show how large the noise is."
        return
    error = plain(abs(best.found.standard_error), 2)
    yield f"The best {noun} has an estimated mean {name} of {value}, with a standard error of {error}."
    if count:
        yield f"It was measured as {as_measured(results, 0)}."


def _by_how_much(results: ProblemResults, start: BestOfRun, best: Design) -> str:
    gain = results.problem.sign * (start.value - best.found.value)
    comparison = "better" if gain > 0 else "worse"
    if not math.isfinite(gain):
        return comparison
    share = 100 * abs(gain / start.value) if start.value else math.inf
    return f"{plain(share, 3)}% {comparison}" if math.isfinite(share) else f"{plain(abs(gain))} {comparison}"


def _nearest(results: ProblemResults) -> Iterator[str]:
    broken = [margin.name for margin in margins(results) if margin.room < 0]
    yield f"No design {'is estimated to meet' if results.outputs.noisy else 'met'} every limit."
    yield f"The nearest{', from x0,' if results.is_from_x0 else ''} breaks {listed(broken or ['some'])}."
    if len(results.evaluations):
        yield f"In {counted(len(results.evaluations), 'evaluation')}, {_conflicts(results)}."


def _conflicts(results: ProblemResults) -> str:
    """Name the limits that never held, and among the others the smallest sets that never held together."""
    outputs = results.outputs
    held: dict[str, np.ndarray] = {}
    for side, excesses in zip(outputs.sides, outputs.excesses(results.evaluations.outcomes).T, strict=True):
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


def _obstacles(results: ProblemResults, best: Design) -> Iterator[str]:
    active = [margin.name for margin in margins(results) if margin.is_active]
    if active and not best.found.violation:
        is_one = len(active) == 1
        yield (
            f"The constraint on {active[0]} is active."
            if is_one
            else f"The constraints on {listed(active)} are active."
        )
    if ends := [results.variables.names[place] for place in results.ends]:
        subject = f"The variable {ends[0]} sits" if len(ends) == 1 else f"The variables {listed(ends)} sit"
        yield f"{subject} at a bound."


def passages(results: ProblemResults) -> Iterator[Passage]:
    yield continuation(results)
    if results.problem.has_table:
        return
    if 0 < len(results.numbers) <= MOST_PASTED:
        yield Passage("Exact values", "", f"x0: {_as_yaml(results)}")
    root = results.record.store.evaluations_path(results.record.run)
    if results.numbers and not results.is_known_from_x0 and (root / folders.BEST).is_dir():
        is_its_own = folders.best_design(root) in (None, results.variables.describe(results.numbers))
        if is_its_own:
            yield Passage("Its evaluation's folder", "", command_line([root / folders.BEST]))


def _as_yaml(results: ProblemResults) -> str:
    def word(text: str) -> str:
        return text if re.fullmatch(r"[\w.+-]*[\w.]", text) else json.dumps(text, ensure_ascii=False)

    texts = [*map(word, results.variables.texts(results.numbers))]
    if not results.variables.named:
        return f"[{', '.join(texts)}]"
    pairs = ((word(results.variables.items[place].name), texts[place]) for place in results.active)
    return "{" + ", ".join(map(": ".join, pairs)) + "}"
