"""Whether the best design's run was still improving, and how to resume or extend it."""

import math
import os
from pathlib import Path

import numpy as np

from cnrga_cli.core.limits import members_of
from cnrga_cli.escapes import command_line
from cnrga_cli.phrases import counted
from cnrga_cli.report.cells import plain
from cnrga_cli.report.content import Passage
from cnrga_cli.report.load.best_designs import Design
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults

TITLE = "Resuming the run"
#: A run was still improving if the last fifth of its evaluations gained more than this share.
IMPROVING = 0.001
#: That it had levelled off is said only if that fifth has at least this many evaluations.
FEWEST_TO_LEVEL_OFF = 5
_EARLY_ENDS = {"target": "it reached the target", "exhausted": "it found no untried design"}


def continuation(results: ProblemResults, trend: str | None = None) -> Passage:
    """Advise whether and how to go on with the run. The `trend` is by default that of the best design."""
    best = results.best
    run = results.record.run
    if results.problem.has_table:
        # The table's rows may have been sorted, so they show no trend.
        command = command_line(["cnrga", "suggest", results.record.config_file])
        count = counted(len(results.its_evaluations), "result")
        return Passage("Further experiments", f"The table has {count}. To add more:", command)
    if trend is None:
        trend = _trend(results, best) if best else ""
    command = command_line(["cnrga", "run", _config(results), "--out", results.record.store.folder])
    if best is None or not best.ending:
        spent = best.spent if best else len(results.its_evaluations)
        done = f"The run has made {spent:,} of its {counted(run.max_fes, 'evaluation')}."
        return Passage(TITLE, " ".join(filter(None, [done, trend, "To resume it:"])), command)
    if best.ending == "converged":
        way = "To resume it, raise `patience` in the config:"
        return Passage(TITLE, f"The run converged after {counted(best.spent, 'evaluation')}. {way}", command)
    if best.ending != "done":
        cause = _EARLY_ENDS.get(best.ending, "the optimizer stopped")
        return Passage(TITLE, f"The run ended after {counted(best.spent, 'evaluation')}, because {cause}.")
    is_planned = run.algorithm.needs_budget and not run.algorithm.extendable
    if not len(results.its_evaluations) or run.independent or is_planned:
        # Only a single best design is followed by a line to paste.
        has_front = results.outputs.has_front and not best.found.violation
        start = "front.csv as its problem's x0" if has_front else "the line below in its problem"
        way = f"This run cannot be extended. Start one under a new name, with {start}."
        return Passage(TITLE, f"{trend} {way}".strip())
    key = results.study.experiment.budget_key
    way = f"To continue, raise {key} in the config. This then pays only for the difference:"
    return Passage(TITLE, f"{trend} {way}".strip(), command)


def _config(results: ProblemResults) -> str:
    """Return the config's path for a command line, or CONFIG if the manifest does not lead to it."""
    path = Path(os.path.normpath(results.record.store.folder.resolve() / results.record.config_file))
    if not path.is_file():
        return "CONFIG"
    shown = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    return f"./{shown}" if shown.startswith("-") else shown


def _trend(results: ProblemResults, best: Design) -> str:
    """Describe how the best design has lately improved, or return "" if the run does not tell."""
    earlier = best.spent * 4 // 5
    if not earlier or (before := results.after(earlier)) is None:
        return ""
    now = best.found
    last = f"its last {counted(best.spent - earlier, 'evaluation')}"
    if before.violation and not now.violation:
        return f"It was still improving: it found its first feasible design in {last}."
    if before.merit == math.inf > now.merit:
        return f"It was still improving: it got its first result in {last}."

    if now.violation:
        what = "violation"
        old, new = before.violation, now.violation
        gain = old - new
        noise = 0.0
    else:
        what = results.problem.objective_label()
        old, new = before.value, now.value
        gain = results.problem.sign * (old - new) if old != new else 0.0
        noise = np.nan_to_num(2 * now.standard_error)
    if gain > max(IMPROVING * abs(old), noise) or gain == math.inf:
        return f"It was still improving: {last} took the {what} from {plain(old, 4)} to {plain(new, 4)}."
    if not can_level_off(results, best.spent - earlier):
        return ""
    amount = "nothing" if old == new else "no more than the noise" if results.outputs.noisy else "less than 0.1%"
    return f"It had levelled off: {last} gained {amount}. A better design may still lie elsewhere."


def can_level_off(results: ProblemResults, evaluations: int) -> bool:
    """Return whether this many evaluations without a gain mean anything.

    They must outnumber the variables, and make up a whole generation. A random sample mostly gains nothing anyway.
    """
    settings = results.record.run.algorithm.settings
    free = sum(not variable.is_fixed for variable in results.variables.items)
    fewest = max(FEWEST_TO_LEVEL_OFF, free + 1, members_of(settings, results.problem.dimension))
    return settings["name"] not in ("random", "lhs") and evaluations >= fewest
