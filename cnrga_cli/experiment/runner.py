"""Bringing a folder up to date with a config: what is left to run, and running it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

from cnrga_cli.errors import InputError
from cnrga_cli.experiment import long_numbers
from cnrga_cli.experiment.cluster import ClusterRuns
from cnrga_cli.experiment.configuration import Config
from cnrga_cli.experiment.local import LocalRuns
from cnrga_cli.experiment.model_edits import file_record
from cnrga_cli.experiment.reconcile import Reconciled, reconcile
from cnrga_cli.experiment.tasks import Failure, Finished, News, Notice, Paused, Progress, RunTask
from cnrga_cli.phrases import counted
from cnrga_cli.simulator.program import Program
from cnrga_cli.storage.manifest import NAME, Manifest, this_environment
from cnrga_cli.storage.plan import Experiment, PlannedRun, ProblemKey
from cnrga_cli.storage.results_folder import ResultsFolder
from cnrga_cli.storage.run_file import DamagedRunError

#: An algorithm or a problem that has failed this often, with all its partners and without one success, is given up.
GIVE_UP_AFTER = 8


class Place(IntEnum):
    """Where a run is made, in the order in which the places have their turn."""

    CLUSTER = 0
    SIDE_BY_SIDE = 1
    ALONE = 2


@dataclass
class Work:
    """The state of a config's runs in a folder. Running keeps it current."""

    #: All that the folder is meant to hold, which may be more than the config asks for.
    folder_content: Experiment
    environments: list[dict[str, Any]]
    finished: list[PlannedRun] = field(default_factory=list)
    pending: list[PlannedRun] = field(default_factory=list)
    total: int = 0
    #: Pending runs that have a file already, and what is wrong with it.
    damaged: list[tuple[PlannedRun, str]] = field(default_factory=list)
    #: Pending runs that go on from a smaller budget, and those that cannot because they plan for their budget.
    continued: int = 0
    replanned: list[PlannedRun] = field(default_factory=list)
    #: Runs that finished in spite of failed evaluations: how many, and the last cause.
    flawed: list[tuple[PlannedRun, int, str]] = field(default_factory=list)
    failures: list[tuple[PlannedRun, Failure]] = field(default_factory=list)
    #: Runs that have converged in this call.
    converged: list[PlannedRun] = field(default_factory=list)
    #: Whether the user has asked for a stop.
    is_stopped: bool = False
    #: Runs that were stopped, or whose time ran out.
    paused: list[tuple[PlannedRun, Progress]] = field(default_factory=list)
    #: What the user should know of the stored runs.
    warnings: list[str] = field(default_factory=list)
    #: Evaluations at a time, unless the config says, where they have folders of their own.
    spare_cores: int = 0
    #: The problems that have data, and those among them whose files a new `fingerprint` line accepts.
    with_data: Collection[ProblemKey] = ()
    accepted: Collection[ProblemKey] = ()


def survey(config: Config, store: ResultsFolder, adopt: bool = False) -> Work:
    """Find out what is left to do. Writes nothing."""
    wanted, stored = config.experiment, store.read_manifest()
    reconciled = Reconciled(wanted)
    if stored:
        try:
            reconciled = reconcile(stored.experiment, config, store)
        except InputError as error:
            raise InputError(f"{store.folder} holds runs made with other settings. {error}") from None
    elif not adopt and store.has_run_files():
        raise InputError(
            f"{store.folder} holds runs, but no {NAME} to tell their settings. Use another folder with --out, "
            "or --adopt if this very config made them."
        )
    content = reconciled.experiment
    runs = list(replace(content, seeds=wanted.seeds).runs())
    work = Work(content, stored.environments if stored else [], total=len(runs))
    work.with_data = reconciled.with_data
    work.accepted = reconciled.accepted
    all_starts = (content.problems[key].starts for key in wanted.problems)
    work.warnings += dict.fromkeys(starts.notice for starts in all_starts if starts and starts.has_stale_values)
    work.warnings += long_numbers.warnings_on(runs, store, work.environments)
    # By whether they are kept so, which they are if making them again would pay for their evaluations again.
    without_diagnostics = Counter[bool]()
    for run in runs:
        try:
            result = store.read_run(run)
        except DamagedRunError as error:
            result = None
            work.damaged.append((run, str(error)))
        if result and result.contradiction:
            work.damaged.append((run, result.contradiction))
            result = None
        done = result is not None and result.serves(run)
        if done and result and run.diagnostics and not result.has_diagnostics:
            done = bool(run.problem.objective) and not (config.has_journal(run) and store.journal_path(run).exists())
            without_diagnostics[done] += 1
        work.continued += result is not None and result.max_fes != run.max_fes
        (work.finished if done else work.pending).append(run)
    if without_diagnostics[False]:
        work.warnings.append(
            f"Making {counted(without_diagnostics[False], 'finished run')} again, for the diagnostics."
        )
    if without_diagnostics[True]:
        kept = counted(without_diagnostics[True], "finished run")
        work.warnings.append(f"No diagnostics for {kept} without a journal. To pay for them again, use --out.")
    if stored and not wanted.independent_budgets:
        old = stored.experiment
        planners = (run for run in work.pending if run.algorithm.needs_budget and not run.algorithm.extendable)
        work.replanned = [
            run
            for run in planners
            if config.has_journal(run) and run.max_fes not in old.budgets_at(run.problem.dimension)
        ]
    # Seed by seed: the time left is well estimated, and an unfinished experiment is balanced.
    work.pending.sort(key=lambda run: run.seed)
    return work


def place_of(run: PlannedRun, config: Config, on_cluster: bool) -> Place:
    """Decide where a run is made.

    On a cluster a command runs in a temporary folder, but a function in the one that it is given.
    """
    objective = run.problem.objective
    if on_cluster and objective is None and not config.journal:
        return Place.CLUSTER
    has_own_folders = run.problem.has_own_folders or (on_cluster and isinstance(objective, Program))
    return Place.ALONE if objective and config.careful and not has_own_folders else Place.SIDE_BY_SIDE


def run_pending(
    work: Work, config: Config, store: ResultsFolder, local: LocalRuns | None, cluster: ClusterRuns | None
) -> Iterator[tuple[PlannedRun, News]]:
    """Make the pending runs, and yield all news as it comes.

    Raises OSError if a result cannot be written or no worker is reached.
    """
    blame = _Blame(work)
    for place in Place:
        runs = [run for run in work.pending if place_of(run, config, bool(cluster)) == place]
        if not (pool := cluster if place == Place.CLUSTER else local) or not runs or work.is_stopped:
            continue
        tasks = (_task_for(run, work, config, store, place, bool(cluster)) for run in runs if not blame.given_up(run))
        if place == Place.ALONE:
            pool.size, tasks = 1, (replace(task, workers=1) for task in tasks)
        pool.submit(cluster.packed(task, stays=pool is local) if cluster else task for task in tasks)
        for task, news in iter(pool.next_finished, None):
            run = task.run
            if store.stop_file.exists():
                work.is_stopped = True
                pool.withdraw()
            if isinstance(news, Finished):
                if any(used not in work.environments for used in news.environments):
                    record(work, store, news.environments)
                yield from ((run, notice) for notice in _other_versions(news))
                store.write_run(run, news.text, news.front)
                work.finished.append(run)
                work.converged += [run] if news.has_converged else []
                work.flawed += [(run, news.failed, news.cause)] if news.failed else []
                blame.succeeded(run)
            elif isinstance(news, Paused):
                work.paused += [(run, news)] if news.evaluations else []
                blame.succeeded(run)
            elif isinstance(news, Failure):
                work.failures.append((run, news))
                blame.failed(run)
                if news.fatal:
                    return
                if blame.given_up(run):
                    pool.submit(task for task in pool.withdraw() if not blame.given_up(task.run))
            yield run, news


def prepare_file_records(work: Work, config: Config, store: ResultsFolder) -> None:
    """Accept the files of new `fingerprint` lines.

    Call it before the manifest is written, which must have no unaccepted line.
    """
    pending = {run.problem.key for run in work.pending}
    for problem in (problem for problem in config.experiment.problems.values() if problem.objective):
        files = file_record(store.folder, problem, config.home)
        if problem.key not in work.with_data:
            files.clear()
        if problem.key in work.accepted:
            files.accept()
        if files.is_complete and (problem.key in pending or problem.key in work.accepted):
            files.set_complete(False)


def complete_file_records(work: Work, config: Config, store: ResultsFolder) -> None:
    """Mark as complete the record of each program that had no evaluation fail here.

    One that fails may leave files unseen.
    """
    with_failures = {run.problem.key for run, _ in work.failures}
    with_failures |= {run.problem.key for run, _, _ in work.flawed}
    with_failures |= {run.problem.key for run, progress in work.paused if progress.failures}
    for key in {run.problem.key for run in work.pending if run.problem.is_program} - with_failures:
        files = file_record(store.folder, config.experiment.problems[key], config.home)
        if files.has_seen_a_success:
            files.set_complete(True)


def record(work: Work, store: ResultsFolder, environments: Iterable[dict[str, Any]]) -> None:
    """Write down what the folder is to hold, and what makes it. The caller holds the folder's lock."""
    work.environments += [used for used in environments if used not in work.environments]
    store.write_manifest(Manifest(work.folder_content, work.environments))


def _other_versions(finished: Finished) -> Iterator[Notice]:
    for used in finished.environments:
        for package, ours in this_environment(0)["versions"].items():
            if (theirs := used["versions"].get(package, ours)) != ours:
                text = f"A worker has {package} {theirs}, and this runner has {ours}. The manifest records it."
                yield Notice(text, text)


def _default_workers(run: PlannedRun, work: Work, on_cluster: bool) -> int:
    """Return the workers of a run whose config names none, or 0 for as many as can be had.

    An optimizer that learns from each evaluation does best if it sees them one by one. Its cases go side by side.
    """
    if not run.algorithm.learns:
        return 0
    cases = len(run.problem.definition.cases or [None])
    if on_cluster:
        return cases
    return max(1, min(cases, work.spare_cores)) if run.problem.has_own_folders else 1


def _task_for(
    run: PlannedRun, work: Work, config: Config, store: ResultsFolder, place: Place, on_cluster: bool
) -> RunTask:
    task = RunTask(run, config.workers or _default_workers(run, work, on_cluster), max_time=config.max_time)
    if place != Place.CLUSTER:
        task = replace(task, stop_file=str(store.stop_file.absolute()))
    if run.problem.objective:
        takes_turns = config.careful if on_cluster else not config.may_overlap
        task = replace(task, results=str(store.folder.absolute()), home=str(config.home), takes_turns=takes_turns)
    if run.problem.has_own_folders:
        folders = str(store.evaluations_path(run).absolute())
        task = replace(task, workers=task.workers or work.spare_cores, folders=folders)
    if place == Place.CLUSTER or not config.has_journal(run):
        return task
    others = set(work.folder_content.budgets_at(run.problem.dimension)) - set(run.budgets)
    sisters = [replace(run, budgets=(budget,)) for budget in others if run.algorithm.needs_budget]
    own, *theirs = (str(store.journal_path(each).absolute()) for each in (run, *sisters))
    return replace(task, journal=own, sister_journals=tuple(theirs))


class _Blame:
    """Notices an algorithm or a problem that always fails, whatever it is paired with."""

    def __init__(self, work: Work) -> None:
        self._failures: Counter[Hashable] = Counter()
        self._proven: set[Hashable] = set()
        self._untried: defaultdict[Hashable, set[Hashable]] = defaultdict(set)
        for run in work.finished:
            self.succeeded(run)
        for run in work.pending:
            for subject, partner in self._sides(run):
                self._untried[subject].add(partner)

    @staticmethod
    def _sides(run: PlannedRun) -> list[tuple[Hashable, Hashable]]:
        return [(run.algorithm.label, run.problem.key), (run.problem.key, run.algorithm.label)]

    def succeeded(self, run: PlannedRun) -> None:
        self._proven.update(subject for subject, _ in self._sides(run))

    def failed(self, run: PlannedRun) -> None:
        for subject, partner in self._sides(run):
            self._failures[subject] += 1
            self._untried[subject].discard(partner)

    def given_up(self, run: PlannedRun) -> bool:
        return any(
            self._failures[subject] >= GIVE_UP_AFTER and subject not in self._proven and not self._untried[subject]
            for subject, _ in self._sides(run)
        )
