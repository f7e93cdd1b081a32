"""Fitting a config onto a folder that already holds runs, so that nothing of different settings is mixed."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from cnrga_cli.errors import InputError, brief, located
from cnrga_cli.experiment.configuration import Config
from cnrga_cli.experiment.model_edits import edited_files, file_record, refusal_of_edits
from cnrga_cli.run.resuming import Version, obstacles
from cnrga_cli.simulator.edits.model_version import code_digests, edited_keys
from cnrga_cli.storage.plan import AlgorithmEntry, Experiment, PlannedRun, ProblemEntry, ProblemKey
from cnrga_cli.storage.results_folder import ResultsFolder

_ELSEWHERE = "or use another folder with --out"


class Reconciled(NamedTuple):
    #: All that the folder will hold: the wanted runs, and the stored ones that have data.
    experiment: Experiment
    #: The problems that have data, and those among them whose files a new `fingerprint` line accepts.
    with_data: Collection[ProblemKey] = ()
    accepted: Collection[ProblemKey] = ()


def reconcile(stored: Experiment, config: Config, store: ResultsFolder) -> Reconciled:
    """Merge the config's plan with the stored one, and refuse a clash."""
    wanted = config.experiment
    kept: dict[tuple[str, ProblemKey], set[int]] = {}
    examples: dict[ProblemKey, PlannedRun] = {}
    for run in filter(store.has_data, stored.runs()):
        examples.setdefault(run.problem.key, run)
        kept.setdefault((run.algorithm.label, run.problem.key), set()).add(run.seed)
    if not kept:
        return Reconciled(wanted)
    if stored.independent_budgets != wanted.independent_budgets:
        setting = str(stored.independent_budgets).lower()
        raise InputError(f"independent_budgets was {setting}. Change it back, {_ELSEWHERE}.")
    labels, keys = {label for label, _ in kept}, {key for _, key in kept}
    algorithms = {label: entry for label, entry in stored.algorithms.items() if label in labels}
    problems = {key: entry for key, entry in stored.problems.items() if key in keys}

    wanted_algorithms = dict(wanted.algorithms)
    by_label = {label.casefold(): entry for label, entry in algorithms.items()}
    for label, entry in wanted.algorithms.items():
        if old := by_label.get(label.casefold()):
            with located(entry.title):
                wanted_algorithms[label] = replace(entry, accepted=_check(old, entry))

    wanted_problems = dict(wanted.problems)
    accepted = set()
    by_name = {(name.casefold(), dimension): entry for (name, dimension), entry in problems.items()}
    for key, problem in wanted.problems.items():
        if was := by_name.get((problem.name.casefold(), problem.dimension)):
            with located(problem.name):
                wanted_problems[key] = _resumed(was, problem, config, store, store.journal_path(examples[was.key]))
            if wanted_problems[key].accepted != was.accepted:
                accepted.add(key)

    seeds = {cell: tuple(sorted({*kept.get(cell, ()), *wanted.seeds.get(cell, ())})) for cell in (*kept, *wanted.seeds)}
    budgets = _budgets(stored, wanted, lambda: _can_continue(stored, config, store))
    experiment = replace(
        wanted,
        # The config's order first, and the config's entries, which know how to run.
        algorithms=wanted_algorithms | {k: v for k, v in algorithms.items() if k not in wanted.algorithms},
        problems=wanted_problems | {k: v for k, v in problems.items() if k not in wanted.problems},
        budgets=budgets,
        raised=0 if wanted.independent_budgets else stored.raised + len(budgets) - len(stored.budgets),
        seeds=seeds,
    )
    return Reconciled(experiment, keys, accepted)


def _resumed(
    stored: ProblemEntry, wanted: ProblemEntry, config: Config, store: ResultsFolder, journal: Path
) -> ProblemEntry:
    """Return the wanted problem, with what the folder knows of it."""
    files = file_record(store.folder, stored, config.home)
    lines = _check(stored, wanted, journal, partial(edited_files, wanted, files) if wanted.objective else list)
    problem = replace(wanted, accepted=lines)
    if not (problem.starts and stored.best_of_x0):
        return problem
    # The model is the one that the runs began with, or is accepted as that. So x0 is as stale as it was then.
    stale = problem.starts.stale or "it was so when these runs began"
    starts = replace(problem.starts, stale=stale if stored.best_of_x0.get("stale") else "")
    marked = {key: stored.best_of_x0[key] for key in ("design",) if key in stored.best_of_x0}
    return replace(problem, starts=starts, best_of_x0=marked | starts.best(problem.definition))


def _can_continue(stored: Experiment, config: Config, store: ResultsFolder) -> bool:
    """Return whether the runs can go on from journals. One may have finished before a journal was its default."""
    wanted = config.experiment
    if config.journal_is_stated:
        return config.journal
    for run in stored.runs():
        is_wanted = run.seed in wanted.seeds.get((run.algorithm.label, run.problem.key), ())
        if is_wanted and store.run_path(run).exists() and not store.journal_path(run).exists():
            return False
    return all(map(config.has_journal, wanted.runs()))


def _budgets(stored: Experiment, wanted: Experiment, can_continue: Callable[[], bool]) -> tuple[int, ...]:
    old, new = stored.budgets, wanted.budgets
    if stored.budget_key != wanted.budget_key:
        raise InputError(f"{stored.budget_key} was set in place of {wanted.budget_key}. Change it back, {_ELSEWHERE}.")
    added = set(new) - set(old)
    grows = bool(added) and min(added) > old[-1]
    unchanged = not added and new[-1] == old[-1]
    if unchanged or (grows and can_continue()) or (wanted.independent_budgets and set(new) >= set(old)):
        return tuple(sorted({*old, *new}))
    hint = " With `journal: true` from the start, a larger budget continues the runs." if grows else ""
    change = f"{stored.budget_key} was {brief(list(old))}, and is now {brief(list(new))}"
    raise InputError(f"{change}. Change it back, {_ELSEWHERE}.{hint}")


def _check(
    stored: AlgorithmEntry | ProblemEntry,
    wanted: AlgorithmEntry | ProblemEntry,
    journal: Path | None = None,
    edited: Callable[[], list[str]] = list,
) -> tuple[str, ...]:
    """Refuse what `obstacles` objects to. Return all the `fingerprint` lines that the entry has then had."""
    old, new = _version(stored), _version(wanted)
    changes, edits = obstacles(old, new, edited_files=edited)
    way_out = f"Change it back, give it a new `{_named_by(wanted)}`, {_ELSEWHERE}."
    if changes:
        if journal and journal.exists() and not edited_keys(old.digests, new.digests):
            way_out += f" There, `x0: {journal.absolute()}` keeps the evaluations that were paid for."
        raise InputError(f"{'; '.join(changes)}. {way_out}")
    if edits:
        raise refusal_of_edits(stored, wanted, edits, way_out)
    return tuple(dict.fromkeys([*stored.accepted, *wanted.accepted]))


def _named_by(entry: AlgorithmEntry | ProblemEntry) -> str:
    return "label" if isinstance(entry, AlgorithmEntry) else "name"


def _version(entry: AlgorithmEntry | ProblemEntry) -> Version:
    """Return what must agree for a resume.

    The name counts too, since names that differ in case share files on some systems.
    """
    key = _named_by(entry)
    return Version({key: getattr(entry, key)} | entry.settings, code_digests(entry.settings), entry.accepted)
