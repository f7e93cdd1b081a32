"""What the archive did and cost: the paper's Tables 1 to 4, and the revisits caught for other optimizers."""

from collections import defaultdict
from itertools import product

import numpy as np

from cnrga_cli.report import cells
from cnrga_cli.report.content import Cell, Column, NoData, Table, group, keys, words
from cnrga_cli.report.sections.comparison.significance_tables import tests_cell
from cnrga_cli.report.sections.paper import published
from cnrga_cli.report.statistics import hypothesis_tests, pruning
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.storage.plan import ProblemEntry

MUTATIONS = {"mutations": ("Table 2a", "Mutations"), "effective_mutations": ("Table 2b", "Effective mutations")}


def information_loss(analysis: Analysis) -> Table:
    thresholds = sorted({analysis.threshold(label) or 0 for label in pruning.pruned(analysis)})
    rows = []
    for budget in analysis.budgets if thresholds else []:
        losses = (cells.fixed(100 * max(0, 1 - mt / budget), 2, unit="%") for mt in thresholds)
        rows.append([Cell(cells.budget_text(budget)), *losses])
    columns = [*keys("MaxFEs"), *(Column(f"MT = {cells.budget_text(mt)}") for mt in thresholds)]
    title = published.numbered(analysis, "Table 1", "Information loss")
    return Table(title, columns, rows, "The share of the search history that pruning discards: 1 - MT / MaxFEs.")


def mutation_tables(analysis: Analysis) -> list[Table]:
    return [_mutation_table(analysis, measure) for measure in MUTATIONS]


def _mutation_table(analysis: Analysis, measure: str) -> Table:
    grid = [(pair, budget) for pair in pruning.pairs(analysis) for budget in pruning.few_budgets(analysis, pair[1])]
    names = [published.algorithm_of(analysis, pair[1]) for pair, _ in grid]
    samples = {
        (problem.name, pair, budget): pruning.after_threshold(analysis, pair, problem, budget, measure)
        for problem in analysis.problems
        for pair, budget in grid
    }
    p_values = dict(zip(samples, hypothesis_tests.mann_whitney_each(list(samples.values())), strict=True))
    rows, beside = [], False
    for problem in analysis.problems if grid else []:
        rows.append([Cell(problem.name)])
        for pair, budget in grid:
            p, ratio = p_values[problem.name, pair, budget], pruning.ratio(*samples[problem.name, pair, budget])
            rows[-1].append(
                cells.fixed(ratio, unit=" ≠" if not isinstance(p, str) and p < analysis.options.alpha else "")
            )
        cell_keys = [(name, published.function_of(problem), b) for name, (_, b) in zip(names, grid, strict=True)]
        theirs = [published.mutation_ratios(measure).get(key, "") for key in cell_keys]
        if any(theirs):
            beside = True
            rows.append([Cell(f"{problem.name}, paper"), *map(cells.fixed, theirs)])
    columns = [*keys("f"), *(Column(cells.budget_text(budget), analysis.title(pair[1])) for pair, budget in grid)]
    number, what = MUTATIONS[measure]
    note = (
        "The unpruned algorithm's mean count over the pruned one's, from MT up to each budget. "
        "A mutation is effective if the mutant beats the point it revisited. "
        "≠: the counts differ significantly (U test)."
    )
    note += " The paper's figures stand under ours." if beside else ""
    title = published.numbered(analysis, number, f"{what}, unpruned over pruned")
    return Table(title, columns, rows, note)


def running_time(analysis: Analysis) -> Table:
    """Tabulate the running times, if the runs had the machine to themselves."""
    pairs = pruning.pairs(analysis) if analysis.study.on_one_worker else []
    by_kind = defaultdict[tuple[str, int | None], list[tuple[str, str]]](list)
    for full, label in pairs:
        by_kind[full, analysis.threshold(label)].append((full, label))
    names = [published.algorithm_of(analysis, label) for _, label in pairs]
    columns = keys("f", "MaxFEs")
    for (full, threshold), own in by_kind.items():
        after = f" after {cells.budget_text(threshold or 0)}" if len(by_kind) > 1 else ""
        columns += [Column(f"objective{after}"), *group(analysis.title(full) + after, "ms")]
        for _, label in own:
            beside = ["paper"] if published.algorithm_of(analysis, label) else []
            columns += group(analysis.title(label), "ms", "ratio", *beside)
    budgets = sorted({budget for _, label in pairs for budget in pruning.pruning_budgets(analysis, label)})
    rows = []
    for problem, budget in product(analysis.problems, budgets):
        times = (cell for own in by_kind.values() for cell in _time_cells(analysis, own, problem, budget))
        rows.append([*words(problem.name, cells.budget_text(budget)), *times])
    note = (
        "Mean milliseconds after the first MT evaluations, on one worker: in the objective (of the unpruned runs), and "
        "in each optimizer. Ratio: pruned over unpruned optimizer time."
    )
    note += " Paper: the same ratio from its Matlab times." if any(names) else ""
    return Table(published.numbered(analysis, "Table 3", "Running time"), columns, rows, note, keys=2)


def _time_cells(analysis: Analysis, pairs: list[tuple[str, str]], problem: ProblemEntry, budget: int) -> list[Cell]:
    """Return the times of pruned algorithms that share their unpruned twin and their threshold, after the twin's."""

    def milliseconds(pair: tuple[str, str], measure: str, side: int) -> Cell:
        seconds = pruning.after_threshold(analysis, pair, problem, budget, measure)[side]
        return cells.fixed(hypothesis_tests.mean(1e3 * seconds), 1)

    row = [milliseconds(pairs[0], "objective_seconds", 0), milliseconds(pairs[0], "optimizer_seconds", 0)]
    for pair in pairs:
        row.append(milliseconds(pair, "optimizer_seconds", 1))
        row.append(cells.fixed(pruning.time_ratio(analysis, pair, problem, budget)))
        if name := published.algorithm_of(analysis, pair[1]):
            row.append(cells.fixed(published.time_ratio(name, published.function_of(problem), budget) or ""))
    return row if budget in pruning.pruning_budgets(analysis, pairs[0][1]) else words(*[""] * len(row))


def prune_lists(analysis: Analysis) -> Table:
    rows, papers = [], {}
    for label in pruning.with_lists(analysis):
        for budget in pruning.few_budgets(analysis, label):
            lists = pruning.function_means(analysis, label, budget, "prune_lists")
            lengths = pruning.function_means(analysis, label, budget, "mean_list_length")
            values = [
                summary(means) for means in (lists, lengths) for summary in (hypothesis_tests.mean, hypothesis_tests.sd)
            ]
            values = [NoData("1 function") if value == hypothesis_tests.too_few(1) else value for value in values]
            rows.append([*words(analysis.title(label), cells.budget_text(budget)), *map(cells.fixed, values)])
            if published.algorithm_of(analysis, label) and budget in published.prune_lists():
                papers[budget] = published.prune_lists()[budget]
    for budget, theirs in papers.items():
        figures = (theirs[name] for name in ("lists_mean", "lists_sd", "length_mean", "length_sd"))
        rows.append([*words("paper", cells.budget_text(budget)), *map(cells.fixed, figures)])
    columns = [*keys("Algorithm", "MaxFEs"), *group("τ", "mean", "SD"), *group("List length", "mean", "SD")]
    note = "τ is the number of to-prune-lists that a run built. Mean and SD are over the functions' means."
    return Table(published.numbered(analysis, "Table 4", "To-prune-lists"), columns, rows, note, keys=2)


def list_savings(analysis: Analysis) -> Table:
    """Work out the paper's section 4.5 from the counts of `prune_lists`, and time R with and without its list."""
    rows = []
    for label in pruning.pruned(analysis):
        policy = analysis.settings(label).get("non_revisiting", "")
        for budget in pruning.few_budgets(analysis, label) if policy in ("lru", "random") else []:
            lists = hypothesis_tests.mean(pruning.function_means(analysis, label, budget, "prune_lists"))
            length = hypothesis_tests.mean(pruning.function_means(analysis, label, budget, "mean_list_length"))
            if isinstance(lists, str) or isinstance(length, str) or not (lists and length):
                continue
            costs = pruning.leaf_search_costs(policy, budget, analysis.threshold(label) or 0, lists, length)
            figures = costs.without_lists, costs.with_lists, costs.saving
            times = _times_of_lists(analysis, label, budget) if policy == "random" else words("", "", "")
            rows.append([*words(analysis.title(label), cells.budget_text(budget)), *map(cells.number, figures), *times])
    columns = [*keys("Algorithm", "MaxFEs"), *group("Operations", "without lists", "with lists", "saving")]
    columns += group("Optimizer's ms", "without", "with", "saving")
    counts = published.prune_lists()[published.FINAL]
    papers_run = published.FINAL, published.THRESHOLD, counts["lists_mean"], counts["length_mean"]
    random_saving = pruning.leaf_search_costs("random", *papers_run).saving
    lru_saving = pruning.leaf_search_costs("lru", *papers_run).saving
    note = (
        "With N evaluations, a threshold M and τ lists of length L, finding the leaves to prune without lists takes "
        "(N − M) log2(2M − 1) operations for R and (N − M)(2M − 1) for LRU. With lists it takes τ(2M − 1), plus "
        "1.39 τ L log2 L for LRU to sort them. The saving is their ratio. With the paper's own counts at 1e5, it is "
        f"{random_saving:.1f} for R and {lru_saving:,.0f} for LRU."
    )
    if any(row[-1].text for row in rows):
        note += (
            " The times are means over the functions, after the first MT evaluations, of random-descent and of R. They "
            "include all the optimizer's work, and not only finding the leaves."
        )
    return Table("What the to-prune-lists save (the paper's section 4.5)", columns, rows, note, keys=2)


def _times_of_lists(analysis: Analysis, label: str, budget: int) -> list[Cell]:
    """Return the milliseconds of R without its list and with it, and their ratio, if both were timed."""
    without_list = analysis.twin(label, "random-descent")
    if not (without_list and analysis.study.on_one_worker):
        return words("", "", "")
    if analysis.threshold(without_list) != analysis.threshold(label):
        return words("", "", "")
    pair = without_list, label
    samples = [pruning.after_threshold(analysis, pair, p, budget, "optimizer_seconds") for p in analysis.problems]
    slow, quick = (1e3 * np.concatenate(side) for side in zip(*samples, strict=True))
    means = (cells.fixed(hypothesis_tests.mean(side), 1) for side in (slow, quick))
    return [*means, cells.number(pruning.ratio(slow, quick))]


def revisits(analysis: Analysis) -> Table:
    """Tabulate the revisits of each optimizer that was put behind an archive."""
    at_the_end = analysis.at(analysis.final)
    with_leaves = {*at_the_end.loc[at_the_end["leaves"] > 0, "algorithm"]}
    with_archive = [label for label in analysis.labels if label in with_leaves] if analysis.others else []
    wrapped = any(analysis.settings(label)["name"] not in (*published.VARIANTS, "cnrma") for label in with_archive)
    rows = []
    for label in with_archive if wrapped else []:
        caught = pruning.function_means(analysis, label, analysis.final, "mutations")
        spread = [
            hypothesis_tests.mean(caught),
            hypothesis_tests.median(caught),
            np.max(caught) if len(caught) else hypothesis_tests.too_few(0),
        ]
        plain = analysis.twin(label, None)
        tests = analysis.tests(label, plain, analysis.final) if plain else []
        tallies = [tests_cell(tests, analysis.options.alpha, by) for by in ("paired", "paired_holm")]
        rows.append([Cell(analysis.title(label)), *(cells.fixed(value, 1) for value in spread), *tallies])
    columns = [*keys("Algorithm"), *group("Revisits a run", "mean", "median", "most")]
    columns += group("Against no archive", "paired", "Holm")
    note = (
        "Revisits caught and replaced by mutants, over the functions' means. Then the functions on which the "
        "algorithm is better / no different / worse than without an archive, by the paired Wilcoxon test."
    )
    return Table(f"Revisits caught in {cells.budget_text(analysis.final)} evaluations", columns, rows, note)
