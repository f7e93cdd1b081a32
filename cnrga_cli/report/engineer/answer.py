"""The sentences of the first screen: what was gained, what holds the design back, and whether to go on."""

import json
import math
import os
import re
import shlex
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np

from cnrga_cli.phrases import counted, listed
from cnrga_cli.report.content import Passage
from cnrga_cli.report.engineer.case import Case, Design
from cnrga_cli.report.tables.cells import plain

#: A run was still improving if the last fifth of its evaluations gained more than this share.
_IMPROVING = 0.001
_LARGEST_CONFLICT, _MOST_PASTED = 3, 1000


def headline(case: Case) -> str:
    if (best := case.best) is None:
        cause = case.record.last_cause()
        return f"No evaluation has given a result.{f' The last failure: {cause}' if cause else ''}"
    sentences = _nearest(case, best) if best.violation else _gain(case, best)
    return " ".join([*sentences, *_obstacles(case, best)])


def _gain(case: Case, best: Design) -> Iterator[str]:
    value, start, stale = plain(best.value, best.digits), case.start, case.problem.best_of_x0.get("stale")
    if case.variables.noisy:
        error = plain(best.standard_error, 2) if best.standard_error >= 0 else "unknown size"
        yield f"The best design has an estimated mean of {value}, with a standard error of {error}."
    else:
        yield f"The best design has a value of {value}."
    if case.is_from_x0:
        yield f"It is from x0{', with the value of an older version of the model' if stale else ''}. No run did better."
    elif start and start.violation:
        yield "No design of x0 gave a result." if start.violation == math.inf else "It meets every limit, unlike x0."
    elif start and plain(case.problem.sign * start.cost) == value:
        yield "To these digits, that is no better than the best of x0."
    elif start:
        was, gain = plain(case.problem.sign * start.cost), start.cost - best.result.cost
        by = f"{plain(100 * abs(gain / start.cost), 3)}%" if 0 < abs(start.cost) < math.inf else plain(abs(gain))
        which = "a single noisy result" if case.variables.noisy else "the best feasible design"
        older = " (by an older version of the model)" if stale else ""
        yield f"That is {by} {'better' if gain > 0 else 'worse'} than {was}, {which} of x0{older}."


def _nearest(case: Case, best: Design) -> Iterator[str]:
    broken = [case.variables.constraints[margin.place] for margin in case.margins if margin.room < 0]
    yield f"No design {'is estimated to meet' if case.variables.noisy else 'met'} every limit."
    yield f"The nearest{', from x0,' if case.is_from_x0 else ''} breaks {listed(broken or ['some'])}."
    if len(case.evaluations) and (conflicts := _conflicts(case)):
        yield f"In {counted(len(case.evaluations), 'evaluation')}, {conflicts}."


def _met(case: Case) -> dict[int, np.ndarray]:
    """For each output with a limit, the evaluations in which that held."""
    outputs = case.evaluations.outcomes[:, 1:]
    return {
        place: np.logical_and.reduce([(outputs[:, place] - bound) / unit <= 0 for bound, unit in limit.sides])
        for place, limit in enumerate(case.variables.limits)
        if limit.sides
    }


def _conflicts(case: Case) -> str:
    """The limits that never held; and among the others, the smallest sets that never held together."""
    held, names = _met(case), case.variables.constraints
    never = [names[place] for place, rows in held.items() if not rows.any()]
    parts = [f"{listed(never)} {'was' if len(never) == 1 else 'were'} never met"] if never else []
    # As whole numbers with a bit for each evaluation, thousands of sets are quickly tried.
    bits = {names[place]: int.from_bytes(np.packbits(rows)) for place, rows in held.items() if rows.any()}
    for size in range(2, _LARGEST_CONFLICT + 1 if len(bits) <= 50 else 3):
        if sets := [some for some in combinations(bits, size) if not bits[some[0]] & bits[some[1]] & bits[some[-1]]]:
            more = f" (nor were {counted(len(sets) - 1, 'other such set')})" if len(sets) > 1 else ""
            return ", and ".join([*parts, f"{listed(sets[0])} were met, but never together{more}"])
    return ", and ".join(parts) or "each limit was met, but never all at once"


def _obstacles(case: Case, best: Design) -> Iterator[str]:
    binding = [case.variables.constraints[margin.place] for margin in case.margins if margin.binds]
    if binding and not best.violation:
        yield f"The {'limit' if len(binding) == 1 else 'limits'} on {listed(binding)} {_verb('bind', binding)}."
    if ends := [case.variables.names[place] for place in case.ends]:
        yield f"The {'variable' if len(ends) == 1 else 'variables'} {listed(ends)} {_verb('sit', ends)} at a bound."


def _verb(verb: str, subjects: list[str]) -> str:
    return f"{verb}s" if len(subjects) == 1 else verb


def passages(case: Case) -> Iterator[Passage]:
    yield _going_on(case)
    if 0 < len(case.numbers) <= _MOST_PASTED:
        yield Passage("Exact values", "", f"x0: {_as_yaml(case)}")
    folder = case.record.store.evaluations_path(case.record.run) / "best"
    if case.best and not case.problem.was_given(case.best.point) and folder.is_dir():
        yield Passage("Its evaluation's folder", "", shlex.quote(str(folder)))


def _as_yaml(case: Case) -> str:
    def word(text: str) -> str:
        return text if re.fullmatch(r"[\w.+-]*[\w.]", text) else json.dumps(text, ensure_ascii=False)

    texts = [*map(word, case.variables.texts(case.numbers))]
    if not case.variables.named:
        return f"[{', '.join(texts)}]"
    pairs = zip(map(word, case.variables.names), texts, strict=True)
    return "{" + ", ".join(map(": ".join, pairs)) + "}"


def _going_on(case: Case) -> Passage:
    best, run, folder = case.best, case.record.run, case.record.store.folder
    title, config, key = "Going on", _config(case, folder), case.study.experiment.budget_key
    command = shlex.join(["cnrga", "run", config, "--out", str(folder)])
    if best is None or not best.ending:
        spent = best.spent if best else len(case.its_evaluations)
        done = f"The run has made {spent:,} of its {counted(run.max_fes, 'evaluation')}."
        return Passage(title, " ".join(filter(None, [done, _trend(case, best), "This goes on:"])), command)
    if best.ending != "done":
        reasons = {"target": "it reached the target", "exhausted": "it found no untried design"}
        cause = reasons.get(best.ending, "the optimizer stopped")
        return Passage(title, f"The run ended after {counted(best.spent, 'evaluation')}, because {cause}.")
    is_planned = run.algorithm.needs_budget and not run.algorithm.extendable
    if not len(case.its_evaluations) or run.independent or is_planned:
        way = "This run cannot be extended. Start one under a new name, with the line below in its problem."
        return Passage(title, f"{_trend(case, best)} {way}".strip())
    way = f"To go on, raise {key} in the config. This then pays only for the difference:"
    return Passage(title, f"{_trend(case, best)} {way}".strip(), command)


def _config(case: Case, folder: Path) -> str:
    """CONFIG, if the manifest does not lead to it."""
    path = Path(os.path.normpath(folder.resolve() / case.record.config_file))
    if not path.is_file():
        return "CONFIG"
    shown = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    return f"./{shown}" if shown.startswith("-") else shown


def _trend(case: Case, best: Design | None) -> str:
    if best is None or not (earlier := best.spent * 4 // 5) or (before := case.after(earlier)) is None:
        return ""
    last = f"its last {counted(best.spent - earlier, 'evaluation')}"
    if before.violation and not best.violation:
        return f"It was still improving: it found its first feasible design in {last}."
    was, now = (before.violation, best.violation) if best.violation else (before.cost, best.result.cost)
    if now < was == math.inf:
        return f"It was still improving: it got its first result in {last}."
    noise = 0 if best.violation else np.nan_to_num(2 * best.standard_error)
    if now < was and was - now > max(_IMPROVING * abs(was), noise):
        what, sign = ("violation", 1) if best.violation else ("value", case.problem.sign)
        return f"It was still improving: {last} took the {what} from {plain(sign * was, 4)} to {plain(sign * now, 4)}."
    gain = "nothing" if was == now else "no more than the noise" if case.variables.noisy else "less than 0.1%"
    return f"It had levelled off: {last} gained {gain}. A better design may still lie elsewhere."
