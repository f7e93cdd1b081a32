"""How well each algorithm did: the paper's Tables 5 to 9, the competition's table, and runs that ended early."""

from itertools import chain

from cnrga_cli.phrases import listed
from cnrga_cli.report import cells
from cnrga_cli.report.content import Cell, Column, Table, group, keys, words
from cnrga_cli.report.load import competition
from cnrga_cli.report.sections.comparison.signs import signed_probability, signs_note
from cnrga_cli.report.sections.paper import published
from cnrga_cli.report.statistics import hypothesis_tests
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.storage.cec_protocols import EVALUATIONS_PER_DIMENSION
from cnrga_cli.storage.plan import ProblemEntry

_FUNCTIONS_A_TABLE = 7
_DAGGERS = {-1: "†", 1: "‡", 0: "", None: ""}
_REASONS = {
    "stopped": "it stopped itself",
    "target": "it reached the target",
    "exhausted": "no point was left",
    "converged": "it converged",
}


def measure(analysis: Analysis) -> str:
    """Name what the tables summarise."""
    as_error = [problem for problem in analysis.problems if analysis.shows_error(problem)]
    if len(as_error) == len(analysis.problems):
        return "error"
    others = [problem for problem in analysis.problems if problem not in as_error]
    fitness = " or ".join(dict.fromkeys(f"best {problem.objective_label('fitness')}" for problem in others))
    return f"error ({fitness} on {listed([problem.name for problem in others])})" if as_error else fitness


def mean_and_sd(analysis: Analysis, labels: list[str], problem: ProblemEntry, budget: int) -> list[list[Cell]]:
    samples = [analysis.shown(label, problem, budget) for label in labels]
    means = [hypothesis_tests.mean(values) for values in samples]
    # By the loss, so that round-off below the tolerance is not shown in bold.
    of_all = {
        label: hypothesis_tests.mean(analysis.sample(label, problem, budget)["loss"])
        for label in (*analysis.labels, *labels)
    }
    scores = [of_all[label] for label in labels]
    known = [score for score in of_all.values() if not isinstance(score, str)]
    best = min(known) if len(set(known)) > 1 else None
    digits = 4 if analysis.shows_error(problem) else cells.digits_to_tell_apart(means)
    infeasible = [int((analysis.sample(label, problem, budget)["violation"] > 0).sum()) for label in labels]
    return [
        words(f"{count} infeasible", "")
        if count
        else [cells.number(mean, digits, bold=score == best), cells.number(hypothesis_tests.sd(values))]
        for mean, score, values, count in zip(means, scores, samples, infeasible, strict=True)
    ]


def runs_note(analysis: Analysis, labels: list[str], budgets: list[int]) -> str:
    counts = {len(analysis.sample(a, p, budget)) for a in labels for p in analysis.problems for budget in budgets}
    runs = str(min(counts)) if len(counts) == 1 else f"{min(counts)} to {max(counts)}"
    maximised = [problem.name for problem in analysis.problems if problem.sign < 0]
    higher = f" Higher is better on {', '.join(maximised)}." if maximised else ""
    tolerance = max(analysis.tolerance(problem) or 0 for problem in analysis.problems)
    higher += f" Errors below {tolerance:g} tie." if tolerance else ""
    noun = "run" if runs == "1" else "runs"
    return f"Mean and SD of the {measure(analysis)} over {runs} {noun}.{higher}"


def final_table(analysis: Analysis) -> Table:
    """Build the paper's Table 9."""
    columns = [*keys("f"), *(c for label in analysis.labels for c in group(analysis.title(label), "mean", "SD"))]
    labels, final = analysis.labels, analysis.final
    rows = [[Cell(p.name), *chain(*mean_and_sd(analysis, labels, p, final))] for p in analysis.problems]
    title = f"All algorithms at {cells.budget_text(analysis.final)} evaluations"
    if analysis.final == published.FINAL and analysis.rivals:
        title = published.numbered(analysis, "Table 9", title)
    return Table(title, columns, rows, runs_note(analysis, analysis.labels, [analysis.final]))


def by_budget(analysis: Analysis) -> list[Table]:
    """Tabulate the algorithms at every budget. The paper has its variants apart, with seven functions a table."""
    if len(analysis.budgets) < 2:
        return []
    if not published.has_variants(analysis):
        labels = [analysis.reference, *analysis.others]
        return [_sweep_table(analysis, "Results by budget", labels, range(len(analysis.problems)))]
    together = len(analysis.variants) == 1
    labels = analysis.variants + analysis.rivals if together else analysis.variants
    tables = []
    whole_paper = [published.function_of(p) for p in analysis.problems] == [*range(1, published.FUNCTIONS + 1)]
    for number, start in enumerate(range(0, len(analysis.problems), _FUNCTIONS_A_TABLE), 5):
        places = range(len(analysis.problems))[start : start + _FUNCTIONS_A_TABLE]
        names = dict.fromkeys(analysis.problems[place].name for place in (places[0], places[-1]))
        title = f"Results by budget, {' to '.join(names)}"
        title = published.numbered(analysis, f"Table {number}", title) if whole_paper else title
        tables.append(_sweep_table(analysis, title, labels, places))
    if analysis.rivals and not together:
        places = range(len(analysis.problems))
        tables.append(_sweep_table(analysis, "The other algorithms by budget", analysis.rivals, places, whole_paper))
    return tables


def _sweep_table(analysis: Analysis, title: str, labels: list[str], places: range, detail: bool = False) -> Table:
    reference, columns, rows = analysis.reference, keys("f", "MaxFEs"), []
    for label in labels:
        columns += group(analysis.title(label), "mean", "SD", *(["p"] if label != reference else []))
    for place in places:
        problem = analysis.problems[place]
        for budget in analysis.budgets:
            rows.append(words(problem.name, cells.budget_text(budget)))
            for label, pair in zip(labels, mean_and_sd(analysis, labels, problem, budget), strict=True):
                rows[-1] += pair
                if label != reference:
                    test = analysis.tests(label, reference, budget)[place]
                    outcome = test.outcome(analysis.options.alpha)
                    is_papers = published.has_variants(analysis)
                    p = (
                        cells.probability(test.p, _DAGGERS[outcome])
                        if is_papers
                        else signed_probability(test.p, outcome)
                    )
                    rows[-1].append(p)
    name = analysis.title(reference)
    note = f"{runs_note(analysis, labels, analysis.budgets)} p: Mann-Whitney U test against {name}."
    if published.has_variants(analysis):
        note += (
            f" †: the algorithm is significantly worse than {name} at α = {analysis.options.alpha:g}; ‡: it is better."
        )
    elif analysis.others:
        note += signs_note(name)
    return Table(title, columns, rows, note, keys=2, detail=detail)


def competition_table(analysis: Analysis) -> Table:
    """Build the competition's table of errors. It has rows only at the competition's budget."""
    budget, rows = EVALUATIONS_PER_DIMENSION * analysis.dimension, []
    for label in analysis.labels if budget in analysis.budgets else []:
        for problem in (p for p in analysis.problems if p.settings.get("suite") in ("cec2013", "cec2017")):
            if len(errors := competition.floored(analysis.sample(label, problem, budget)["loss"])):
                values = (
                    errors.min(),
                    errors.max(),
                    hypothesis_tests.median(errors),
                    hypothesis_tests.mean(errors),
                    hypothesis_tests.sd(errors),
                )
                names = words(analysis.title(label), problem.name, len(errors))
                rows.append([*names, *(cells.number(value, 4) for value in values)])
    columns = [*keys("Algorithm", "f"), *map(Column, ("runs", "best", "worst", "median", "mean", "SD"))]
    note = "Errors after 10,000 D evaluations. An error below 1e-8 counts as 0."
    return Table("The competition's table", columns, rows, note, keys=2)


def early_ends(analysis: Analysis) -> Table:
    """Tabulate the runs that ended before their budget, if any did."""
    rows, runs = [], analysis.at(analysis.final)
    early = runs[runs["spent"] < analysis.final]
    for (label, ending), spent in early.groupby(["algorithm", "ending"], sort=False)["spent"]:
        share = f"{len(spent)} of {(runs['algorithm'] == label).sum()}"
        spread = spent.min(), round(spent.median()), spent.max()
        rows.append(words(analysis.title(label), _REASONS[ending], share, *spread))
    columns = [*keys("Algorithm", "because"), Column("runs"), *group("Evaluations spent", "least", "median", "most")]
    note = "Such a run keeps its best value for the rest of the budget."
    return Table(f"Runs that ended before {cells.budget_text(analysis.final)} evaluations", columns, rows, note, keys=2)
