"""Handing out designs and taking their results. `CNrBO` and a run of cNrBO are both thin layers on this."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo import snapshot
from cnrga_cli.cnrbo.history import History, Key, key_of
from cnrga_cli.cnrbo.novelty import any_allowed_design, is_allowed
from cnrga_cli.cnrbo.recommendation import EstimatedFront, estimate_front, first_of_front, recommend
from cnrga_cli.cnrbo.retries import Retries
from cnrga_cli.cnrbo.strategies.base import Proposal, Strategy
from cnrga_cli.cnrbo.strategies.exact.strategy import TrustRegionStrategy
from cnrga_cli.cnrbo.strategies.fit.strategy import FitStrategy
from cnrga_cli.cnrbo.strategies.front import FrontStrategy
from cnrga_cli.cnrbo.strategies.noisy import NoisyStrategy
from cnrga_cli.cnrbo.strategies.noisy_front import NoisyFrontStrategy
from cnrga_cli.errors import warn
from cnrga_cli.gp.threads import quiet_and_serial
from cnrga_cli.problem.entries import Arrays
from cnrga_cli.problem.evaluation import Evaluation, Origin, State
from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.unit_cube import UnitCube

#: The history holds at least this many times the initial sample. With less, the sample would never be whole, or the
#: models would have nothing else to learn from.
LEAST_MEMORY_IN_SAMPLES = 2


def _kind_of_strategy(problem: Problem, cube: UnitCube) -> type[Strategy]:
    if problem.outputs.has_front:
        return NoisyFrontStrategy if problem.outputs.noisy else FrontStrategy
    if problem.outputs.noisy:
        return NoisyStrategy
    # Among choices alone, residuals have no slopes.
    return FitStrategy if problem.fit and cube.ordered else TrustRegionStrategy


class Driver:
    def __init__(self, problem: Problem, memory: int, rng: np.random.Generator) -> None:
        cube = UnitCube(problem.variables)
        kind = _kind_of_strategy(problem, cube)
        least_memory = LEAST_MEMORY_IN_SAMPLES * kind.initial_sample_size(cube)
        if memory < least_memory:
            warn(f"memory_threshold: cNrBO cannot learn from {memory} evaluations here, so it holds {least_memory}.")
        self.history = History(problem, cube, max(memory, least_memory))
        self.rng = rng
        self._strategy = kind(self.history)
        self._retries = Retries(self.history)
        #: The evaluations that are under way, by their designs.
        self.pending: dict[Key, Evaluation] = {}
        #: Those designs of `x0` that have not been started, in order.
        self._x0: dict[Key, None] = {}
        self._next_number = 1
        self._taken_numbers: set[int] = set()
        self._best: EvaluatedDesign | None = None
        #: With noise the best design takes models to find, so that is put off until someone asks.
        self._best_is_current = True
        self._front = estimate_front(self.history)

    @property
    def best(self) -> EvaluatedDesign | None:
        self._update_estimates()
        return self._best

    @property
    def estimated_front(self) -> EstimatedFront:
        """The front of a noisy problem with several objectives."""
        self._update_estimates()
        return self._front

    def _update_estimates(self) -> None:
        if self._best_is_current:
            return
        with quiet_and_serial():
            if self.history.outputs.has_front:
                self._front = estimate_front(self.history)
                self._best = first_of_front(self.history, self._front)
            else:
                self._best = recommend(self.history)
        self._best_is_current = True

    def begin_with(self, designs: Iterable[list[float]]) -> None:
        """Queue designs of `x0`, to go before any of the strategy's. There are none if all have results."""
        self.history.has_x0 = True
        self._x0 |= dict.fromkeys(map(tuple, designs))

    def take_stock(self) -> None:
        """Prepare a driver that has proposed nothing yet to go on from results that were told in no order."""
        with quiet_and_serial():
            self._strategy.take_stock()

    def reserve_numbers(self, numbers: Iterable[int]) -> None:
        """Keep these numbers from new evaluations, each of which gets the lowest number that is free."""
        self._taken_numbers.update(numbers)

    def ask(self) -> Evaluation | None:
        """Start an evaluation. None if every design has a result or is under way."""
        started = self._start_next()
        return started and self._record_start(*started)

    def expect(self, design: Floats, origin: Origin) -> None:
        """Take a design as under way, though it was not asked for."""
        self._record_start(Proposal(self.history.cube.point(design), design), origin)

    def _start_next(self) -> tuple[Proposal, Origin] | None:
        history = self.history
        while self._x0:
            design = np.array(next(iter(self._x0)))
            del self._x0[key_of(design)]
            if is_allowed(history, design):
                return Proposal(history.cube.point(design), design), Origin.X0
        while (point := self._retries.next_point()) is not None:
            if is_allowed(history, design := history.cube.design(point)):
                return Proposal(point, design), Origin.OPTIMIZER
            self._abandon(design)
        with quiet_and_serial():
            if history.cube.free and (proposal := self._strategy.propose(self.rng)):
                return proposal, Origin.OPTIMIZER
            if (any_design := any_allowed_design(history, self.rng)) is None:
                return None
        return Proposal(history.cube.point(any_design), any_design), Origin.OPTIMIZER

    def _record_start(self, proposal: Proposal, origin: Origin) -> Evaluation:
        while self._next_number in self._taken_numbers:
            self._next_number += 1
        evaluation = Evaluation(self._next_number, proposal.design.tolist(), origin, State.RUNNING)
        self._next_number += 1
        self.pending[key_of(proposal.design)] = evaluation
        self.history.pending[key_of(proposal.design)] = proposal.point
        return evaluation

    def tell(
        self,
        design: Floats,
        outcome: Floats,
        settles: Floats | None = None,
        arrays: Arrays | None = None,
        only_teaches: bool = False,
    ) -> None:
        """Take the result of any design.

        It `settles` the evaluation of that design, or of another that it stands for. One that `only_teaches` is never
        the best.
        """
        history = self.history
        asked = design if settles is None else settles
        evaluation = self.pending.get(key_of(asked))
        is_own = evaluation is not None and evaluation.origin is Origin.OPTIMIZER
        self._end(asked)
        self._x0.pop(key_of(design), None)
        with np.errstate(all="ignore"):
            history.add(design, outcome, arrays, only_teaches)
            if (step := self._retries.learn(asked, is_own)) is not None:
                self._strategy.learn(step)
        if history.outputs.noisy:
            self._best_is_current = False
        elif not only_teaches:
            self._best = history.outputs.best_of(design[None], outcome[None], self._best)

    def withdraw(self, design: Floats) -> None:
        """Cancel the design's evaluation. The design may be asked for again."""
        self._end(design)
        self._abandon(design)

    def _abandon(self, design: Floats) -> None:
        self._strategy.abandon(self._retries.abandon(design))

    def _end(self, design: Floats) -> None:
        self.pending.pop(key_of(design), None)
        self.history.pending.pop(key_of(design), None)

    def forget(self, design: Floats) -> int:
        """Remove the design's results, and return how many there were. The search begins anew from what is left."""
        history = self.history
        rows = history.rows_of(design)
        history.remove(rows)
        self._strategy = type(self._strategy)(history)
        self._retries = Retries(history)
        history.disregarded.clear()
        if history.outputs.noisy:
            self._best_is_current = False
        elif self._best and self._best.numbers == design.tolist():
            order = history.arrivals.argsort()
            self._best = history.outputs.best_of(history.designs[order], history.outcomes[order])
        return len(rows)

    def replay(self, design: Floats) -> bool:
        """Plan the next step again, so that the search's state advances. Returns whether it leads to this design."""
        if (started := self._start_next()) is None:
            return False
        proposal, _ = started
        is_same = key_of(proposal.design) == key_of(design)
        if is_same:
            self.pending[key_of(design)] = Evaluation(0, design.tolist(), started[1], State.RUNNING)
        else:
            self._abandon(proposal.design)
        if not is_same and started[1] is Origin.X0:
            self._x0 = {key_of(proposal.design): None} | self._x0
        return is_same

    def search_state(self) -> bytes:
        """Serialise what the results alone do not tell: the strategy's state, and the evaluations under way."""
        history = self.history
        search = self._strategy, self._retries, [*history.disregarded]
        state = search, self.pending, history.pending, self.rng.bit_generator.state
        return snapshot.dumps(state, self.history)

    def restore(self, search_state: bytes) -> bool:
        """Restore a `search_state`, after the same results have been told again. Return whether it could be read."""
        try:
            state: Any = snapshot.loads(search_state, self.history)
            (strategy, retries, disregarded), pending, pending_points, rng_state = state
            self.rng.bit_generator.state = rng_state
        except Exception:  # Unpickling has no one kind of error for damaged bytes.
            return False
        self._strategy = strategy
        self._retries = retries
        self.history.disregarded = set(disregarded)
        self.pending = pending
        self.history.pending = pending_points
        self.reserve_numbers(evaluation.number for evaluation in pending.values())
        return True
