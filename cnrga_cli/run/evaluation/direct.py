"""Calling the objective directly: the quick way, for a run in this process that has no journal and stops at a failure.

A generation of a cheap function takes a few microseconds, so every choice is made once, before the first call.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from cnrga_cli.arrays import Floats, kernel_ready
from cnrga_cli.problem.array_returns import read_results
from cnrga_cli.problem.returns import read_result
from cnrga_cli.simulator.failures import Failed
from cnrga_cli.simulator.objective import Objective
from cnrga_cli.suites.benchmark import BenchmarkFunction

#: Gives the outcomes of the points that follow a given number of evaluations. It leaves the points as they are.
Evaluate: TypeAlias = Callable[[int, Floats], Floats]
#: Sees outcomes as they arrive, before their generation is whole: the evaluations' numbers, their points and outcomes,
#: and the cause of a failure. That is empty after a success, and None for what was on record.
Watcher: TypeAlias = Callable[[Sequence[int], Floats, Floats, str | None], None]


def direct_evaluation(objective: Objective, watch: Watcher) -> Evaluate | None:
    """Return a function that calls the objective directly, or None if its arguments, results or failures need more
    care.
    """
    problem = objective.problem
    if objective.tolerant or problem.variables.named or problem.fit:
        return None
    if objective.batch:
        return _in_batches(objective, watch)
    return _point_by_point(objective, watch) if _gives_one_number(objective) else None


def _gives_one_number(objective: Objective) -> bool:
    outputs = objective.problem.outputs
    return not (outputs.named or outputs.others)


def _batch_call(objective: Objective) -> Callable[[Floats], Floats]:
    """Return the call for a batch.

    A user's function gets a copy, and its result is checked; a benchmark function needs neither.
    """
    function: Any = objective.function
    args = objective.args
    outputs = objective.problem.outputs
    if not _gives_one_number(objective):
        return lambda points: read_results(function(points.copy(), *args), len(points), outputs).outcomes
    dimension = len(objective.problem.variables.items)
    if type(function) is BenchmarkFunction and function.dimension == dimension and not args:
        return function.evaluate_unchecked
    return lambda points: read_result(function(points.copy(), *args), len(points))


def _in_batches(objective: Objective, watch: Watcher) -> Evaluate:
    call = _batch_call(objective)

    def evaluate(spent: int, points: Floats) -> Floats:
        try:
            outcomes = call(kernel_ready(points))
        except (Exception, SystemExit) as error:
            failure = Failed.of(error)
        else:
            watch(range(spent + 1, spent + 1 + len(points)), points, outcomes, "")
            return outcomes
        raise objective.blamed(failure, points)

    return evaluate


def _point_by_point(objective: Objective, watch: Watcher) -> Evaluate:
    function: Any = objective.function
    args = objective.args

    def evaluate(spent: int, points: Floats) -> Floats:
        values = []
        failure = None
        try:
            for x in points.copy():
                value = function(x, *args)
                values.append(value if isinstance(value, float) else read_result(value, 1)[0])
        except (Exception, SystemExit) as error:
            failure = Failed.of(error)
        finally:
            # Whatever ends the loop, the watcher sees the points that were evaluated before.
            outcomes = np.array(values)
            watch(range(spent + 1, spent + 1 + len(values)), points[: len(values)], outcomes, "")
        if failure:
            raise objective.blamed(failure, points[len(values)][None])
        return outcomes

    return evaluate
