"""What all optimizers share: the ask/tell protocol, the budget, the best point, and the optional archive."""

import copy
import hashlib
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.stream import fill_box, new_stream
from cnrga_cli.core import limits
from cnrga_cli.core.archive.archive import Archive
from cnrga_cli.core.box import read_points
from cnrga_cli.core.parameters import ARCHIVE_KEYS, MAX_FES, MEMORY_THRESHOLD, name_of
from cnrga_cli.core.ranking import rank, read_values
from cnrga_cli.core.registry import Algorithm
from cnrga_cli.core.seeds import generator
from cnrga_cli.core.space import Space
from cnrga_cli.errors import BoxExhaustedError, InputError, brief, require_extra
from cnrga_cli.problem.bounds import read_bounds
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.storage import upgrade


def _is_table(points: Any) -> bool:
    return hasattr(points, "__len__") and len(points) > 0 and all(np.ndim(point) == 1 for point in points)


class Optimizer(ABC):
    """An optimizer that minimises through `ask` and `tell`.

    Parameters
    ----------
    bounds : (low, high) pairs or scipy.optimize.Bounds
    seed : int, numpy.random.Generator or None
    max_fes : int, optional
        The most points that `ask` will hand out. L-SHADE and L-SRTDE need it for their schedules, and cNrMA uses it.
    x0 : array of shape (D,) or (n, D), optional
        The first points to evaluate, best first, as far as the first generation has room.
    **parameters
        The algorithm's own; `cnrga list` shows them.

    Attributes
    ----------
    x, fun : the best point told so far and its value; None and NaN until there is one.
    nfev, nit, failures : the number of values told, of whole generations, and of values that were NaN.
    archive : the optimizer's Archive, or None.
    """

    _algorithm: ClassVar[Algorithm]
    #: If there are rules or conditional variables.
    _rule_repair: Any = None

    def __init__(
        self, bounds: Any, *, seed: Any = None, max_fes: int | None = None, x0: Any = None, **parameters: Any
    ) -> None:
        require_extra(self._algorithm.needs, self._algorithm.title)
        self._low, self._high = read_bounds(bounds)
        #: Where the variables are not plain real numbers. `ask` then gives designs, and `x` is one.
        self._space = bounds if isinstance(bounds, Space) else None
        self._bounds = np.column_stack([self._low, self._high])
        self._dimension = len(self._low)
        self._settings = self._algorithm.settings(parameters)
        if max_fes is None and self._algorithm.needs_budget and not self._algorithm.extendable:
            raise InputError(f"max_fes: {self._algorithm.title} plans for its budget, so it must be given one.")
        self._budget = MAX_FES.check(limits.MOST_EVALUATIONS if max_fes is None else max_fes)
        self._x0 = None if x0 is None else read_points(x0 if _is_table(x0) else [x0], self._low, self._high, "x0")
        planned = 0 if max_fes is None else self._budget
        limits.memory_needed({"name": self._algorithm.id} | self._settings, self._dimension, planned)

        rng = generator(seed)
        self._stream = new_stream(rng)
        # The archive has its own stream, so runs with and without one share their start.
        archive_seed = new_stream(rng)
        self.archive: Archive | None = None
        if pruning := self._settings.get("non_revisiting"):
            shared = {each.name: self._settings[each.name] for each in ARCHIVE_KEYS if each.name in self._settings}
            box = self._space.design_bounds if self._space else self._bounds
            self.archive = Archive(box, pruning=pruning, seed=archive_seed, **shared)
            if self._space:
                self.archive._set_kinds(self._space.kinds)
            if max_fes is not None:
                self.archive._reserve(self._budget)

        if self._space and (self._space.variables.rules or self._space.variables.conditions):
            # Its part of SciPy would slow the start of every other run.
            from cnrga_cli.core.rule_repair import RuleRepair

            memory = (
                math.inf if pruning == "full" else self._settings.get(MEMORY_THRESHOLD.name, MEMORY_THRESHOLD.default)
            )
            self._rule_repair = RuleRepair(self._space, self.archive, np.random.default_rng(new_stream(rng)), memory)
        self.x: Floats | None = None
        self.fun = math.nan
        self.nfev = 0
        self._best_key = math.inf
        self.failures = self.nit = 0
        # The current generation, of which `_told` rows have their keys.
        self._generation = self._keys = np.empty(0)
        self._told = 0
        self._asked: Floats | None = None
        self._start()
        self._first_state = self._stream.tobytes()

    def __setstate__(self, state: Any) -> None:
        upgrade.restore(self, state, super())
        upgrade.optimizer(vars(self))

    def ask(self, limit: int | None = None) -> Floats:
        """Return the next points to evaluate, shape (n, D): the rest of a generation, or at most `limit` of them.

        How a generation is split over calls makes no difference to the search.
        """
        if self._asked is not None:
            raise RuntimeError("ask() was called twice. First tell() the values of the points already asked for.")
        left = self._budget - self.nfev
        if left == 0:
            raise RuntimeError(f"The budget of {self._budget} evaluations is spent.")
        if limit is not None:
            if not (type(limit) is int or isinstance(limit, numbers.Integral)) or limit < 1:
                raise InputError(f"limit: expected a whole number from 1 up, got {brief(limit)}.")
            left = limit if limit < left else left
        return self._hand_out(left).copy()

    def _hand_out(self, most: int) -> Floats:
        """Do what `ask` does without its checks, for a caller that neither changes nor keeps the points."""
        batch = self._generation
        told = self._told
        if told == len(batch):
            batch = self._generation = self._propose()
            self._keys = np.empty(len(batch))
            told = self._told = 0
            if self.nfev == 0 and self._x0 is not None:
                batch[: len(self._x0)] = self._x0[: len(batch)]
            if self._rule_repair:
                self._rule_repair.admit(batch, self._algorithm.accepts_changed_points)
        if told or most < len(batch):
            batch = batch[told : told + most]
        if self._space is None:
            asked = batch if self.archive is None else self.archive._visit_in_place(batch)
        elif self._rule_repair:
            asked = self._rule_repair.designs[told : told + most]
            if not len(asked):
                raise BoxExhaustedError
        else:
            asked = self._as_designs(batch, self._space)
        self._asked = asked
        return asked

    def _as_designs(self, points: Floats, space: Space) -> Floats:
        """Snap points to designs.

        The points keep their places within a grid's cell, which lets a population move on a coarse grid.
        """
        snapped = space.snap(points)
        if self.archive is None:
            return snapped
        designs = self.archive._visit_in_place(snapped.copy())
        mutated = designs != snapped[: len(designs)]
        points[: len(designs)][mutated] = space.points(designs)[mutated]
        return designs

    def peek(self) -> Floats:
        """After a limited `ask`, return the points that later ones will give for the rest of this generation."""
        assert self._asked is not None
        if self._rule_repair:
            return self._rule_repair.designs[self._told :][len(self._asked) : self._budget - self.nfev]
        rest = self._generation[self._told :][len(self._asked) : self._budget - self.nfev].copy()
        rest = self._space.snap(rest) if self._space else rest
        if self.archive is None or not len(rest):
            return rest
        try:
            return copy.deepcopy(self.archive).visit(rest)
        except BoxExhaustedError:
            return rest[:0]

    def tell(self, points: Any, values: Any) -> None:
        """Report the values of the points that the last `ask` gave, in the same order. NaN ranks worst."""
        asked = self._asked
        if asked is None:
            raise RuntimeError("tell() must follow ask(), once.")
        # Comparing bytes is the quick way, for the usual case.
        same = type(points) is np.ndarray and points.shape == asked.shape and points.tobytes() == asked.tobytes()
        if not (same or np.array_equal(points, asked)):
            raise InputError("points: these are not the points that ask() gave. Pass them back unchanged, in order.")
        self._take_back(asked, read_values(values, len(asked)))

    def _take_back(self, asked: Floats, values: Floats) -> None:
        """Do what `tell` does without its checks."""
        count = len(values)
        told = self._told + count
        keys = self._keys
        is_whole = told == len(keys)
        if count < len(keys):
            keys = keys[self._told : told]
        best, best_key, failures = rank(values, keys)
        if best_key < self._best_key:
            self._best_key = best_key
            self.x = asked[best].copy()
            self.fun = values.item(best)
        if self.archive is not None and self._rule_repair is None:
            self.archive._record(keys, None, is_whole)
        self._asked = None
        self._told = told
        self.failures += failures
        self.nfev += count
        if is_whole:
            if self._rule_repair is not None:
                self._rule_repair.record(self._keys)
            self._learn(self._generation, self._keys)
            self.nit += 1

    def _observe(self, outcomes: Floats, outputs: Outputs) -> None:  # noqa: B027
        """Take the whole outcomes before each `tell`.

        Only an optimizer that needs more than one number overrides this.
        """

    def _avoid(self, numbers: Floats) -> None:
        """Put designs that were evaluated elsewhere in the archive, if there is one."""
        if self._rule_repair and self._space:
            for design in self._space.designs(numbers):
                self._rule_repair.remember(design)
        if self.archive is not None:
            self.archive.visit(self._space.designs(numbers) if self._space else np.clip(numbers, self._low, self._high))

    @property
    def is_between_generations(self) -> bool:
        return self._told == len(self._generation)

    @property
    def counted_archive(self) -> Archive | None:
        """The archive whose counts a run records."""
        return self.archive

    def close(self) -> None:  # noqa: B027
        """Release what the optimizer holds, such as a thread, once the run is over."""

    @property
    def identity(self) -> dict[str, Any]:
        """Everything but the objective that decides which points are asked for."""
        budget = {"max_fes": self._budget} if self._algorithm.needs_budget else {}
        seed = "generator " + hashlib.sha256(self._first_state).hexdigest()[:16]
        start = {"bounds": self._bounds, "x0": self._x0, "seed": seed}
        settings = {key: name_of(value) if callable(value) else value for key, value in self._settings.items()}
        return {"algorithm": self._algorithm.id, **settings, **budget, **start}

    def _uniform_points(self, count: int) -> Floats:
        points = np.empty((count, self._dimension))
        fill_box(self._stream, self._low, self._high, points)
        return points

    @abstractmethod
    def _start(self) -> None:
        """Set up the algorithm's state from `_settings`."""

    @abstractmethod
    def _propose(self) -> Floats:
        """Return the next generation, inside the box. The archive and `x0` may overwrite rows of it."""

    @abstractmethod
    def _learn(self, points: Floats, keys: Floats) -> None:
        """Take the generation as it was really evaluated. Keys are values without NaN; see `ranking`."""


def unchecked_protocol(optimizer: Optimizer) -> tuple[Callable[[int], Floats], Callable[[Floats, Floats], None]]:
    """Return `ask` and `tell` without their checks and copies. A subclass that overrides them gets its own."""
    if type(optimizer).ask is Optimizer.ask and type(optimizer).tell is Optimizer.tell:
        return optimizer._hand_out, optimizer._take_back
    return optimizer.ask, optimizer.tell
