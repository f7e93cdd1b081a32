"""Fitting a config onto a folder that already holds runs, so that nothing of different settings is mixed."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from cnrga_cli.design.changes import describe, differences
from cnrga_cli.errors import InputError, brief
from cnrga_cli.experiment.config.load import Config
from cnrga_cli.experiment.plan import Experiment, ProblemKey, Run
from cnrga_cli.experiment.store import Store

_ELSEWHERE = "or use another folder with --out"


def reconcile(stored: Experiment, config: Config, store: Store) -> Experiment:
    """All that the folder will hold: the wanted runs, and the stored ones that have data. Refuses a clash."""
    wanted = config.experiment
    kept: dict[tuple[str, ProblemKey], set[int]] = {}
    examples: dict[ProblemKey, Run] = {}
    for run in filter(store.has_data, stored.runs()):
        examples.setdefault(run.problem.key, run)
        kept.setdefault((run.algorithm.label, run.problem.key), set()).add(run.seed)
    if not kept:
        return wanted
    if stored.independent_budgets != wanted.independent_budgets:
        setting = str(stored.independent_budgets).lower()
        raise InputError(f"independent_budgets was {setting}. Change it back, {_ELSEWHERE}.")
    labels, keys = {label for label, _ in kept}, {key for _, key in kept}
    algorithms = {label: entry for label, entry in stored.algorithms.items() if label in labels}
    problems = {key: entry for key, entry in stored.problems.items() if key in keys}

    by_label = {label.casefold(): entry for label, entry in algorithms.items()}
    for entry in wanted.algorithms.values():
        if old := by_label.get(entry.label.casefold()):
            _check(entry.title, {"label": old.label} | old.settings, {"label": entry.label} | entry.settings, "label")
    by_name = {(name.casefold(), dimension): entry for (name, dimension), entry in problems.items()}
    for problem in wanted.problems.values():
        if was := by_name.get((problem.name.casefold(), problem.dimension)):
            old_settings, new_settings = {"name": was.name} | was.settings, {"name": problem.name} | problem.settings
            _check(problem.name, old_settings, new_settings, "name", store.journal_path(examples[was.key]))

    seeds = {cell: tuple(sorted({*kept.get(cell, ()), *wanted.seeds.get(cell, ())})) for cell in (*kept, *wanted.seeds)}
    budgets = _budgets(stored, wanted, lambda: _can_continue(stored, config, store))
    return replace(
        wanted,
        # The config's order first, and the config's entries, which know how to run.
        algorithms=wanted.algorithms | {k: v for k, v in algorithms.items() if k not in wanted.algorithms},
        problems=wanted.problems | {k: v for k, v in problems.items() if k not in wanted.problems},
        budgets=budgets,
        raised=0 if wanted.independent_budgets else stored.raised + len(budgets) - len(stored.budgets),
        seeds=seeds,
    )


def _can_continue(stored: Experiment, config: Config, store: Store) -> bool:
    """Whether the runs can go on from journals. One may have finished before a journal was its default."""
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
    subject: str, old: dict[str, Any], new: dict[str, Any], renamed_by: str, journal: Path | None = None
) -> None:
    # Runs that would stop at any failure had none, so these made no difference to them.
    harmless = ("on_error", "timeout", "exit_codes") if old.get("on_error") == "stop" else ()
    changes = [change for change in differences(old, new) if change[0] not in harmless]
    if not changes:
        return
    way_out = f"Change it back, give it a new `{renamed_by}`, {_ELSEWHERE}."
    edits = [key for key, _, _ in changes if key == "fingerprint" or key.startswith("the digest of ")]
    if causes := [describe(change) for change in changes if change[0] not in edits]:
        if journal and journal.exists() and not edits:
            way_out += f" There, `x0: {journal.absolute()}` keeps the evaluations that were paid for."
        raise InputError(f"{subject}: {'; '.join(causes)}. {way_out}")
    code = new.get("objective") or "; ".join(map(" ".join, new.get("steps", [new.get("command", [])]))) or new["name"]
    edited = edits[0].removeprefix("the digest of ") + ", used by" if "fingerprint" not in edits else "the file behind"
    raise InputError(
        f"{subject}: {edited} {code} has changed since. {way_out} If the edit leaves its results as they "
        f"were, add `fingerprint: {old['fingerprint']}` to its entry."
    )
