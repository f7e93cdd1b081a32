"""Calling a user's function."""

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.design.array_returns import read_results
from cnrga_cli.design.entries import Results
from cnrga_cli.design.fit import Fit
from cnrga_cli.design.outputs import PLAIN, Outputs
from cnrga_cli.design.returns import read_result
from cnrga_cli.design.variables import Variables
from cnrga_cli.evaluation.failures import Failed


@dataclass(frozen=True)
class Guard:
    """Says that an objective is only ever loaded and called in processes of its run's own."""

    #: Gives the function, in such a process.
    load: Callable[[], Callable[..., Any]]
    #: With an evaluation's number, it seeds the global generators.
    entropy: tuple[int, ...]
    #: Seconds for one call.
    timeout: float | None = None
    #: Whether the function takes a design's bare numbers, as a Command does.
    bare: bool = False


@dataclass(frozen=True)
class Objective:
    """It can be sent to another process if its function can."""

    function: Callable[..., Any] | Guard
    variables: Variables
    outputs: Outputs = PLAIN
    args: tuple[Any, ...] = ()
    batch: bool = False
    #: Whether a failed evaluation counts as NaN, or stops the run.
    tolerant: bool = False
    fit: Fit | None = None

    @property
    def is_simple(self) -> bool:
        """Whether `evaluate_or_raise` can serve it."""
        is_one_number = not (self.outputs.named or self.outputs.others)
        return not (self.tolerant or self.variables.named or self.fit) and (is_one_number or self.batch)

    def table(self, rows: Sequence[tuple[Any, Any]]) -> tuple[Floats, Floats]:
        """Points and outcomes, from designs that each come with their outcome."""
        outcomes = np.array([outcome for _, outcome in rows]).reshape(self.outputs.blank(len(rows)).shape)
        return np.array([design for design, _ in rows]), outcomes

    def __call__(self, points: Floats) -> Results | Failed:
        """One call of the function, for the numbers of n designs; n is 1 unless it takes batches."""
        assert callable(self.function)
        try:
            result = self.function(self._argument(points), *self.args)
            return read_results(result, len(points), self.outputs, self.fit)
        except (Exception, SystemExit) as error:
            return Failed.of(error)

    def _argument(self, points: Floats) -> Any:
        """The function gets a copy, to change or keep as it likes."""
        if not self.variables.named:
            return (points if self.batch else points[0]).copy()
        designs = [self.variables.by_name(point) for point in points.tolist()]
        if not self.batch:
            return designs[0]
        # Among choices, text must not turn the numbers into text too.
        mixed = {v.name for v in self.variables.items if not all(isinstance(c, numbers.Real) for c in v.choices)}
        columns = {name: [design[name] for design in designs] for name in designs[0]}
        return {name: np.fromiter(each, object) if name in mixed else np.array(each) for name, each in columns.items()}

    def blamed(self, failure: Failed, points: Floats) -> BaseException:
        """The failure's exception, with its point as a note."""
        where, point = f"a batch of {len(points)}, from " if len(points) > 1 else "", points[0].tolist()
        shown = self.variables.by_name(point) if self.variables.named else point
        failure.error.add_note(f"while evaluating {where}x = {shown}")
        return failure.error

    def evaluate_or_raise(self, points: Floats) -> Floats:
        """The quick way, for when there is nothing to record and any failure ends the run."""
        function: Any = self.function
        values, args = [], self.args
        try:
            if self.outputs.named or self.outputs.others:
                return read_results(function(points.copy(), *args), len(points), self.outputs).outcomes
            if self.batch:
                return read_result(function(points.copy(), *args), len(points))
            for x in points.copy():
                value = function(x, *args)
                values.append(value if isinstance(value, float) else read_result(value, 1)[0])
        except (Exception, SystemExit) as error:
            failure = Failed.of(error)
        else:
            return np.array(values)
        raise self.blamed(failure, points if self.batch else points[len(values)][None])
