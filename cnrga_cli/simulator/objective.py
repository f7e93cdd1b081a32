"""Calling a user's function."""

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import KilledError
from cnrga_cli.problem.array_returns import read_results
from cnrga_cli.problem.axes import take_axes, with_axes
from cnrga_cli.problem.entries import ByName, Results
from cnrga_cli.problem.problem import Problem
from cnrga_cli.simulator.edits.file_watch import FileWatch
from cnrga_cli.simulator.failures import Failed
from cnrga_cli.simulator.loaded_model import LoadedModel


@dataclass(frozen=True)
class IsolatedModel:
    """Says that an objective is only ever loaded and called in processes of its run's own."""

    #: Gives the model, in such a process.
    load: Callable[[], LoadedModel]
    #: With an evaluation's number, it seeds the global generators.
    entropy: tuple[int, ...]
    #: Seconds for one call.
    timeout: float | None = None
    #: Whether the function takes a design's bare numbers, as a Command does.
    bare: bool = False
    #: Whether its evaluations wait for any others that work in the same folder.
    takes_turns: bool = False


@dataclass(frozen=True)
class Objective:
    """A problem with the function that evaluates it. It can be sent to another process if its function can."""

    function: Callable[..., Any] | IsolatedModel
    problem: Problem
    args: tuple[Any, ...] = ()
    batch: bool = False
    #: Whether a failed evaluation counts as NaN, or stops the run.
    tolerant: bool = False
    watch: FileWatch | None = None

    def of_one_case(self) -> "Objective":
        """Return the objective that workers call. A case's values are further variables to it."""
        cases = self.problem.cases
        if not cases:
            return self
        return replace(
            self, problem=replace(self.problem, variables=cases.added_to(self.problem.variables), cases=None)
        )

    def table(self, rows: Sequence[tuple[Any, Any]]) -> tuple[Floats, Floats]:
        """Split designs that each come with their outcome into an array of points and one of outcomes."""
        outcomes = np.array([outcome for _, outcome in rows]).reshape(self.problem.outputs.blank(len(rows)).shape)
        return np.array([design for design, _ in rows]), outcomes

    def __call__(self, points: Floats) -> Results | Failed:
        """Call the function once, for the numbers of n designs. n is 1 unless it takes batches."""
        if self.watch is None:
            return self._call(points)
        self.watch.begin()
        try:
            outcome = self._call(points)
        except BaseException:
            self.watch.abandon()
            raise
        if isinstance(outcome, Failed) and isinstance(outcome.error, KilledError):
            self.watch.abandon()
            return outcome
        try:
            news = self.watch.end(has_succeeded=not isinstance(outcome, Failed))
        except OSError as error:
            return Failed.of(error)
        if not news:
            return outcome
        return replace(outcome, files=news) if isinstance(outcome, Failed) else outcome._replace(files=news)

    def _call(self, points: Floats) -> Results | Failed:
        assert callable(self.function)
        try:
            result = self.function(self._argument(points), *self.args)
            return self._read(result, len(points))
        except (Exception, SystemExit) as error:
            return Failed.of(error)

    def _read(self, returned: Any, count: int) -> Results:
        problem = self.problem
        # A program's axes are read with its outputs.
        if not problem.axes or isinstance(returned, ByName):
            return read_results(returned, count, problem.outputs, problem.fit)
        returned, found = take_axes(returned, problem.axes, problem.outputs, is_fit=problem.fit is not None)
        return with_axes(read_results(returned, count, problem.outputs, problem.fit), problem.axes, found)

    def _argument(self, points: Floats) -> Any:
        """Build the function's argument. It is a copy, to change or keep as the function likes."""
        if not self.problem.variables.named:
            return (points if self.batch else points[0]).copy()
        designs = [self.problem.variables.by_name(point) for point in points.tolist()]
        if not self.batch:
            return designs[0]
        # Among choices, text must not turn the numbers into text too.
        mixed = {
            v.name for v in self.problem.variables.items if not all(isinstance(c, numbers.Real) for c in v.choices)
        }
        columns = {name: [design[name] for design in designs] for name in designs[0]}
        return {name: np.fromiter(each, object) if name in mixed else np.array(each) for name, each in columns.items()}

    def blamed(self, failure: Failed, points: Floats) -> BaseException:
        """Return the failure's exception, with its point as a note."""
        where, point = f"a batch of {len(points)}, from " if len(points) > 1 else "", points[0].tolist()
        shown = self.problem.variables.by_name(point) if self.problem.variables.named else point
        failure.error.add_note(f"while evaluating {where}x = {shown}")
        return failure.error
