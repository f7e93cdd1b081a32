"""Bringing a folder up to date with a config: what is left to run, and running it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from cnrga_cli.errors import InputError
from cnrga_cli.experiment.config.load import Config
from cnrga_cli.experiment.manifest import NAME, Manifest, this_environment
from cnrga_cli.experiment.orders import Failure, News, Order, Paused, Progress
from cnrga_cli.experiment.plan import Experiment, Run
from cnrga_cli.experiment.reconcile import reconcile
from cnrga_cli.experiment.run_file import DamagedRunError
from cnrga_cli.experiment.store import Store

#: An algorithm or a problem that has failed this often, with all its partners and without one success, is given up.
GIVE_UP_AFTER = 8


class Workers(Protocol):
    #: How many there are, if they are on this machine.
    description: int | None

    def start(self, kernels: set[str]) -> None: ...
    def outcomes(self, orders: Iterator[Order], apart: bool) -> Iterator[tuple[Order, News]]: ...
    def close(self) -> None: ...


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
    #: Runs whose time ran out.
    paused: list[tuple[Run, Progress]] = field(default_factory=list)
    #: Evaluations at a time, unless the config says, where they have folders of their own.
    spare_cores: int = 0


def survey(config: Config, store: Store, adopt: bool = False) -> Work:
    """Find out what is left to do. Writes nothing."""
    wanted, stored = config.experiment, store.read_manifest()
    content = wanted
    if stored:
        try:
            content = reconcile(stored.experiment, wanted, store.has_data, config.journal)
        except InputError as error:
            raise InputError(f"{store.folder} holds runs made with other settings. {error}") from None
    elif not adopt and store.has_run_files():
        raise InputError(
            f"{store.folder} holds runs, but no {NAME} to tell their settings. Use another folder with --out, "
            "or --adopt if this very config made them."
        )
    runs = list(replace(wanted, budgets=content.budgets, raised=content.raised).runs())
    work = Work(content, stored.environments if stored else [], total=len(runs))
    for run in runs:
        try:
            result = store.read_run(run)
        except DamagedRunError as error:
            result = None
            work.damaged.append((run, str(error)))
        done = result is not None and result.max_fes == run.max_fes
        work.continued += result is not None and not done
        (work.finished if done else work.pending).append(run)
    if stored and config.journal and not wanted.independent_budgets:
        old = stored.experiment
        planners = (run for run in work.pending if run.algorithm.needs_budget and not run.algorithm.extendable)
        work.replanned = [run for run in planners if run.max_fes not in old.budgets_at(run.problem.dimension)]
    # Seed by seed: the time left is well estimated, and an unfinished experiment is balanced.
    work.pending.sort(key=lambda run: run.seed)
    return work


def start(work: Work, store: Store, workers: Workers | None) -> None:
    """Get the workers ready, and record what the folder is to hold. The caller holds the folder's lock."""
    if workers:
        workers.start({name for run in work.pending for name in run.kernels})
        if workers.description and (here := this_environment(workers.description)) not in work.environments:
            work.environments.append(here)
    store.write_manifest(Manifest(work.folder_content, work.environments))


def is_apart(run: Run, config: Config, on_cluster: bool) -> bool:
    """On a cluster, whether the run stays with the runner. Else whether it must run alone."""
    return run.problem.objective is not None or config.journal if on_cluster else config.runs_alone(run)


def run_pending(
    work: Work, config: Config, store: Store, workers: Workers, on_news: Callable[[Run, Progress | None], None]
) -> None:
    """Raises OSError if a result cannot be written, or the workers cannot be reached."""
    blame, on_cluster = _Blame(work), workers.description is None
    for apart in (False, True):
        runs = (run for run in work.pending if is_apart(run, config, on_cluster) == apart and not blame.given_up(run))
        for order, outcome in workers.outcomes((_order(run, work, config, store) for run in runs), apart):
            run = order.run
            if isinstance(outcome, Progress):
                on_news(run, outcome)
                continue
            if isinstance(outcome, Paused):
                work.paused.append((run, outcome.progress))
                blame.succeeded(run)
            elif isinstance(outcome, Failure):
                work.failures.append((run, outcome))
                blame.failed(run)
                if outcome.fatal:
                    return
            else:
                if new := [used for used in outcome.environments if used not in work.environments]:
                    work.environments += new
                    store.write_manifest(Manifest(work.folder_content, work.environments))
                store.write_run(run, outcome.text)
                work.finished.append(run)
                work.flawed += [(run, outcome.failed, outcome.cause)] * bool(outcome.failed)
                blame.succeeded(run)
            on_news(run, None)


def _order(run: Run, work: Work, config: Config, store: Store) -> Order:
    order = Order(run, config.workers or 0, max_time=config.max_time)
    if run.problem.has_own_folders:
        folders = str(store.evaluations_path(run).absolute())
        order = replace(order, workers=config.workers or work.spare_cores, folders=folders)
    if config.careful and run.problem.objective:
        store.turns.mkdir(exist_ok=True)
        order = replace(order, turns=str(store.turns.absolute()))
    if not config.journal:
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
