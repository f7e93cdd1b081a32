"""How often, and how soon, each algorithm reaches given errors."""

import math

from cnrga_cli.phrases import counted, listed
from cnrga_cli.report import cells
from cnrga_cli.report.content import Cell, NoData, Table, group, keys, words
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.fixed_target import Performance, fixed_target


def target_text(target: float) -> str:
    mantissa, exponent = f"{target:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def caveats(analyses: list[Analysis]) -> str:
    """Say what a reader must know before comparing hitting times. Each sentence starts with a space."""
    text = ""
    if inexact := [*dict.fromkeys(each.title(label) for each in analyses for label in fixed_target(each).inexact)]:
        text += (
            f" Runs of {listed(inexact)} have no exact hitting times, so a target counts from the first checkpoint "
            "that shows it, which makes them look slower."
        )
    longer = [
        each.title(label)
        for each in analyses
        for label, spent in fixed_target(each).longest.items()
        if spent > each.final
    ]
    if longer:
        text += f" Runs of {listed([*dict.fromkeys(longer)])} went on beyond the budget, and count in full."
    return text


def expected_running_times(analysis: Analysis) -> Table:
    results = fixed_target(analysis)
    rows = []
    for problem in results.problems:
        for target in results.targets:
            row = words(problem.name, target_text(target))
            for label in analysis.labels:
                row += _performance_cells(results.performance(label, problem.name, target))
            rows.append(row)
    for target in results.targets if len(results.shared) > 1 else ():
        rows.append(words("all", target_text(target)))
        for label in analysis.labels:
            rows[-1] += [Cell(""), cells.fixed(100 * results.success_rate(label, target), 1, unit="%")]
    columns = keys("f", "target")
    for label in analysis.labels:
        columns += group(analysis.title(label), "ERT", "success")
    note = (
        "ERT: the evaluations that all runs spent until they reached the target or ended, over the number of runs "
        "that reached it. Success: those runs, of all."
    )
    if len(results.shared) > 1:
        note += f" The last rows average that over {counted(len(results.shared), 'function')}."
    is_wanted = analysis.options.targets or any(map(results.is_ever_reached, results.targets))
    return Table("Expected running time", columns, rows if is_wanted else [], note + caveats([analysis]), keys=2)


def _performance_cells(performance: Performance) -> list[Cell]:
    if not performance.runs:
        return words(NoData("no runs"), "")
    ert = f"{performance.ert:,.1f}" if math.isfinite(performance.ert) else "inf"
    success = Cell(f"{performance.successes}/{performance.runs}", performance.successes / performance.runs)
    return [Cell(ert, performance.ert), success]
