"""The first screen for a problem with several objectives."""

import math
from collections.abc import Iterator

import numpy as np

from cnrga_cli.arrays import Integers
from cnrga_cli.escapes import command_line
from cnrga_cli.phrases import counted, listed
from cnrga_cli.problem import pareto
from cnrga_cli.report.cells import plain
from cnrga_cli.report.content import Figure, Passage, Section
from cnrga_cli.report.plotting.deferred import deferred
from cnrga_cli.report.sections.best_design import continuation
from cnrga_cli.report.sections.best_design import section as best_design
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults
from cnrga_cli.report.sections.best_design.tables import failures, setting_cell
from cnrga_cli.report.sections.front import tables
from cnrga_cli.report.sections.front.trade_off import Landmark, TradeOff
from cnrga_cli.report.statistics.hypervolume import REFERENCE
from cnrga_cli.simulator import folders
from cnrga_cli.storage.front_file import MOST_AT_A_CHECKPOINT

#: On a page, this many designs of the front can be pointed at, and as many others.
MOST_POINTABLE = 300
#: Pointing shows this many variables.
MOST_VARIABLES_SHOWN = 30
#: The figure of hypervolumes shows this many runs.
MOST_CURVES = 12


def first_screen(results: ProblemResults, title: str, name: str) -> Section:
    trade_off = TradeOff(results.study, results.problem)
    if not trade_off.front.size:
        section = best_design.first_screen(results, title, name)
        section.lead = f"There is no Pareto front. {section.lead}"
        section.figures = _figures(trade_off)
        return section
    found = [tables.landmarks(trade_off, results), tables.steps(trade_off), failures(results)]
    lead = " ".join([*_extent(trade_off), *_price(trade_off), *_caveats(trade_off)])
    passages = [continuation.continuation(results, _trend(trade_off, results)), *_folders(trade_off)]
    return Section(title, name, found, _figures(trade_off), lead, passages)


def _extent(trade_off: TradeOff) -> Iterator[str]:
    labels = [*map(trade_off.problem.label, trade_off.outputs.objectives)]
    columns = trade_off.front.outcomes.T
    of_runs = f" of all {len(trade_off.runs):,} runs" if len(trade_off.runs) > 1 else ""
    yield f"The Pareto front{of_runs} has {counted(trade_off.front.size, 'design')}."
    if len(trade_off.ends) == 1 and not trade_off.compromise:
        values = [f"{label} = {plain(column[0])}" for label, column in zip(labels, columns, strict=False)]
        subject = "It is" if trade_off.front.size == 1 else "They tie, and are"
        yield f"{subject} the best in every objective, so no trade-off was found: {listed(values)}."
        return
    spans = (
        f"{label} from {plain(c.min(), 4)} to {plain(c.max(), 4)}" for label, c in zip(labels, columns, strict=False)
    )
    yield f"It spans {listed([*spans])}."


def _price(trade_off: TradeOff) -> Iterator[str]:
    """With two objectives, say what each step along the front costs."""
    outputs = trade_off.outputs
    if len(outputs.objectives) > 2:
        return
    paid, gained = outputs.objectives
    units = trade_off.problem.units
    rates = []
    for start, end in tables.steps_between(trade_off):
        cost, gain = tables.changes(trade_off, start, end)
        if not 0 < abs(cost / gain) < math.inf:
            return
        rates.append(plain(abs(cost / gain), 3) + (f" {units[paid]}" if paid in units else ""))
    step = f"{'Lowering' if outputs.signs[1] > 0 else 'Raising'} {gained} by 1 {units.get(gained, '')}".strip()
    if len(rates) == 1:
        yield f"{step} costs {rates[0]} of {paid}."
    elif rates and trade_off.compromise:
        up_to = f"up to the {trade_off.compromise.name}"
        yield f"{step} costs on average {rates[0]} of {paid} {up_to}, and {rates[1]} beyond it."


def _caveats(trade_off: TradeOff) -> Iterator[str]:
    if trade_off.outputs.noisy and not all(run.estimated for run in trade_off.runs):
        yield "Its values are estimated means, whose standard errors are not on record."
    elif trade_off.outputs.noisy and np.isnan(trade_off.standard_errors[:, : len(trade_off.outputs.objectives)]).any():
        yield "A value without ± is as measured, mostly in a single measurement, and may be partly luck:"
        yield "the results do not yet show how large its noise is."
    elif trade_off.outputs.noisy:
        yield "Its values are estimated means, ± their standard errors."
    if any(run.is_thinned for run in trade_off.runs):
        yield "The front outgrew memory_threshold, and was thinned by crowding."
    if from_x0 := int((trade_off.front.numbers == 0).sum()):
        older = (
            ", with the values of an older version of the model" if trade_off.problem.best_of_x0.get("stale") else ""
        )
        yield f"Of its designs, {from_x0:,} came from x0{older}."


def _trend(trade_off: TradeOff, results: ProblemResults) -> str:
    """Describe how the run's hypervolume has lately grown, or return "" if the run does not tell."""
    run = next((run for run in trade_off.runs if run.record is results.record), None)
    if run is None:
        return ""
    earlier = run.spent * 4 // 5
    if not (earlier and run.is_whole_after(earlier)):
        return ""
    old, new = (trade_off.normalisation.hypervolume(run.after(spent)) for spent in (earlier, run.spent))
    last = f"its last {counted(run.spent - earlier, 'evaluation')}"
    if new > (1 + continuation.IMPROVING) * old:
        return f"It was still improving: {last} took the hypervolume from {plain(old, 4)} to {plain(new, 4)}."
    if new and continuation.can_level_off(results, run.spent - earlier):
        return f"It had levelled off: {last} added less than 0.1% to the hypervolume."
    return ""


def _folders(trade_off: TradeOff) -> Iterator[Passage]:
    if trade_off.outputs.noisy or not any(key in trade_off.problem.settings for key in ("templates", "copy")):
        return
    for landmark in trade_off.landmarks:
        yield Passage(f"Folder: {landmark.name}", *_folder(trade_off, landmark))


def _folder(trade_off: TradeOff, landmark: Landmark) -> tuple[str, str]:
    """Return why a landmark has no folder, or else its folder's path."""
    design = trade_off.variables.describe(trade_off.front.designs[landmark.row].tolist())
    for run in trade_off.runs:
        folder = folders.front_folder(run.record.store.evaluations_path(run.record.run), design)
        if folder.is_dir():
            return "", command_line([folder])
    if not trade_off.front.numbers[landmark.row]:
        return "There is none, since this design came from x0 with its results.", ""
    kept = f"a run keeps the folders of at most {folders.MOST_ON_FRONT} designs of its front"
    return f"There is none: it has been removed, or was never made by this run, or {kept}.", ""


def _figures(trade_off: TradeOff) -> list[Figure]:
    name = trade_off.problem.name
    drawn = np.flatnonzero(~trade_off.outputs.failed(trade_off.known.outcomes))
    if not len(drawn):
        return []
    on_front = trade_off.front_rows[pareto.thinned(trade_off.outputs.costs(trade_off.front.outcomes), MOST_POINTABLE)]
    others = np.setdiff1d(drawn, trade_off.front_rows)
    others = others[:: 1 + len(others) // MOST_POINTABLE]
    # Later ones lie on top.
    marked = trade_off.front_rows[[landmark.row for landmark in trade_off.landmarks]]
    on_front = np.concatenate([np.setdiff1d(on_front, marked), marked])
    pointable = np.concatenate([others, on_front])

    is_whole = all(run.is_journalled for run in trade_off.runs)
    note = "Every evaluation that gave results."
    if trade_off.outputs.noisy:
        note = "The estimated means of the evaluated designs." if is_whole else "The estimated means of the front."
    elif not is_whole:
        note = "Without a journal, only designs that were on the front at some checkpoint are known."
    elif "front" in trade_off.problem.best_of_x0:
        note += " Of the known designs of x0, only their own front is drawn."
    note += " A triangle lies beyond the scale."
    title = f"Pareto front of {name}" if trade_off.front.size else f"Evaluations of {name}"
    draw = deferred("front.figures:pairs", trade_off, pointable)
    found = [Figure("front", title, note, draw, _tips(trade_off, pointable))]
    if trade_off.front.size and len(trade_off.outputs.objectives) > 2:
        note = "A line for each design of the front. Each axis has its best value at the bottom."
        draw = deferred("front.figures:parallel_coordinates", trade_off, on_front)
        found.append(Figure("parallel", "Parallel coordinates", note, draw, _tips(trade_off, on_front)))
    if trade_off.front.size and not (trade_off.problem.has_table or trade_off.outputs.noisy):
        runs = sorted(trade_off.runs, key=lambda run: run.record.run.seed)[:MOST_CURVES]
        note = (
            f"Higher is better. The front's best and worst values count as 0 and 1, and the reference as {REFERENCE:g}."
        )
        if not is_whole:
            note += f" Before a run's budget, at most {MOST_AT_A_CHECKPOINT} designs of its front count."
        note += f" These are the first {MOST_CURVES} runs." if len(runs) < len(trade_off.runs) else ""
        draw = deferred("front.figures:hypervolumes", trade_off, runs)
        found.append(Figure("hypervolume", "Hypervolume against evaluations", note, draw))
    return found


def _tips(trade_off: TradeOff, rows: Integers) -> list[str]:
    problem = trade_off.problem
    outputs = trade_off.outputs
    on_front = {*trade_off.front_rows.tolist()}
    are_feasible = outputs.feasible(trade_off.known.outcomes[rows])
    tips = []
    for row, is_feasible in zip(rows.tolist(), are_feasible, strict=True):
        state = "On the front" if row in on_front else "Dominated" if is_feasible else "Infeasible"
        results = zip(outputs.objectives, trade_off.known.outcomes[row].tolist(), strict=False)
        design = trade_off.known.designs[row].tolist()
        places = trade_off.variables.active_places(design)[:MOST_VARIABLES_SHOWN]
        settings = [(trade_off.variables.items[place], design[place]) for place in places]
        lines = [
            f"{state}: evaluation {trade_off.origin(row)}",
            ", ".join(f"{problem.label(name)} = {plain(value)}" for name, value in results),
            ", ".join(f"{problem.label(each.name)} = {setting_cell(each, number).text}" for each, number in settings),
        ]
        tips.append("\n".join(lines))
    return tips
