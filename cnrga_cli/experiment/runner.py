"""Bringing a folder up to date with a config: what is left to run, and running it."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

from cnrga_cli.errors import InputError
from cnrga_cli.experiment import long_numbers
from cnrga_cli.experiment.cluster import ClusterRuns
from cnrga_cli.experiment.config.load import Config
from cnrga_cli.experiment.local import LocalRuns
from cnrga_cli.experiment.manifest import NAME, Manifest, this_environment
from cnrga_cli.experiment.orders import Failure, Finished, News, Notice, Order, Paused, Progress
from cnrga_cli.experiment.plan import Experiment, Run
from cnrga_cli.experiment.reconcile import reconcile
from cnrga_cli.experiment.run_file import DamagedRunError
from cnrga_cli.experiment.store import Store
from cnrga_cli.problems.program import Program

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
    finished: list[Run] = field(default_factory=list)
    pending: list[Run] = field(default_factory=list)
    total: int = 0
    #: Pending runs that have a file already, and what is wrong with it.
    damaged: list[tuple[Run, str]] = field(default_factory=list)
    #: Pending runs that go on from a smaller budget, and those that cannot because they plan for their budget.
    continued: int = 0
    replanned: list[Run] = field(default_factory=list)
    #: Runs that finished in spite of failed evaluations: how many, and the last cause.
    flawed: list[tuple[Run, int, str]] = field(default_factory=list)
    failures: list[tuple[Run, Failure]] = field(default_factory=list)
    #: Runs that have converged in this call.
    converged: list[Run] = field(default_factory=list)
    #: Whether the user has asked for a stop.
    is_stopped: bool = False
    #: Runs that were stopped, or whose time ran out.
    paused: list[tuple[Run, Progress]] = field(default_factory=list)
    #: What the user should know of the stored runs.
    warnings: list[str] = field(default_factory=list)
    #: Evaluations at a time, unless the config says, where they have folders of their own.
    spare_cores: int = 0


def survey(config: Config, store: Store, adopt: bool = False) -> Work:
    """Find out what is left to do. Writes nothing."""
    wanted, stored = config.experiment, store.read_manifest()
    content = wanted
    if stored:
        try:
            content = reconcile(stored.experiment, config, store)
        except InputError as error:
            raise InputError(f"{store.folder} holds runs made with other settings. {error}") from None
    elif not adopt and store.has_run_files():
        raise InputError(
            f"{store.folder} holds runs, but no {NAME} to tell their settings. Use another folder with --out, "
            "or --adopt if this very config made them."
        )
    runs = list(replace(wanted, budgets=content.budgets, raised=content.raised).runs())
    work = Work(content, stored.environments if stored else [], total=len(runs))
    work.warnings += long_numbers.warnings_on(runs, store, work.environments)
    for run in runs:
        try:
            result = store.read_run(run)
        except DamagedRunError as error:
            result = None
            work.damaged.append((run, str(error)))
        done = result is not None and result.serves(run)
        work.continued += result is not None and result.max_fes != run.max_fes
        (work.finished if done else work.pending).append(run)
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


def place_of(run: Run, config: Config, on_cluster: bool) -> Place:
    """On a cluster, a command runs in a temporary folder, but a function still works in the one that it is given."""
    objective = run.problem.objective
    if on_cluster and objective is None and not config.journal:
        return Place.CLUSTER
    has_own_folders = run.problem.has_own_folders or (on_cluster and isinstance(objective, Program))
    return Place.ALONE if objective and config.careful and not has_own_folders else Place.SIDE_BY_SIDE


def run_pending(
    work: Work, config: Config, store: Store, local: LocalRuns | None, cluster: ClusterRuns | None
) -> Iterator[tuple[Run, News]]:
    """Yields all news as it comes. Raises OSError if a result cannot be written, or the workers cannot be reached."""
    blame = _Blame(work)
    for place in Place:
        runs = [run for run in work.pending if place_of(run, config, bool(cluster)) == place]
        if not (pool := cluster if place == Place.CLUSTER else local) or not runs or work.is_stopped:
            continue
        orders = (_order(run, work, config, store, place) for run in runs if not blame.given_up(run))
        if place == Place.ALONE:
            pool.size, orders = 1, (replace(order, workers=1) for order in orders)
        pool.submit(cluster.packed(order, stays=pool is local) if cluster else order for order in orders)
        for order, news in iter(pool.next_finished, None):
            run = order.run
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
                    pool.submit(order for order in pool.withdraw() if not blame.given_up(order.run))
            yield run, news


def record(work: Work, store: Store, environments: Iterable[dict[str, Any]]) -> None:
    """Write down what the folder is to hold, and what makes it. The caller holds the folder's lock."""
    work.environments += [used for used in environments if used not in work.environments]
    store.write_manifest(Manifest(work.folder_content, work.environments))


def _other_versions(finished: Finished) -> Iterator[Notice]:
    for used in finished.environments:
        for package, ours in this_environment(0)["versions"].items():
            if (theirs := used["versions"].get(package, ours)) != ours:
                text = f"A worker has {package} {theirs}, and this runner has {ours}. The manifest records it."
                yield Notice(text, text)


def _order(run: Run, work: Work, config: Config, store: Store, place: Place) -> Order:
    # An optimizer that learns from each evaluation does best if it sees them one by one.
    order = Order(run, config.workers or (1 if run.algorithm.learns else 0), max_time=config.max_time)
    if place != Place.CLUSTER:
        order = replace(order, stop_file=str(store.stop_file.absolute()))
    if run.problem.has_own_folders:
        folders = str(store.evaluations_path(run).absolute())
        order = replace(order, workers=order.workers or work.spare_cores, folders=folders)
    if place == Place.CLUSTER or not config.has_journal(run):
        return order
    others = set(work.folder_content.budgets_at(run.problem.dimension)) - set(run.budgets)
    sisters = [replace(run, budgets=(budget,)) for budget in others if run.algorithm.needs_budget]
    own, *theirs = (str(store.journal_path(each).absolute()) for each in (run, *sisters))
    return replace(order, journal=own, sister_journals=tuple(theirs))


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
    def _sides(run: Run) -> list[tuple[Hashable, Hashable]]:
        return [(run.algorithm.label, run.problem.key), (run.problem.key, run.algorithm.label)]

    def succeeded(self, run: Run) -> None:
        self._proven.update(subject for subject, _ in self._sides(run))

    def failed(self, run: Run) -> None:
        for subject, partner in self._sides(run):
            self._failures[subject] += 1
            self._untried[subject].discard(partner)

    def given_up(self, run: Run) -> bool:
        return any(
            self._failures[subject] >= GIVE_UP_AFTER and subject not in self._proven and not self._untried[subject]
            for subject, _ in self._sides(run)
        )
