"""The next experiments for a table of them. cNrBO starts afresh from the rows, whose order makes no difference."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from cnrga_cli.cnrbo.driver import Driver
from cnrga_cli.core.parameters import MEMORY_THRESHOLD
from cnrga_cli.problem.evaluation import Evaluation, Origin, State
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.variable import Variable
from cnrga_cli.problem.variables import Variables

#: A real setting is given to this many digits of its range, or of itself on a log scale. It gets more to meet a rule.
DIGITS = 3
MOST_DIGITS = 15
#: For each design that is wanted, this many may turn out to be known ones once they are rounded.
SPARE_ASKS = 25


def suggest(rows: Sequence[Evaluation], problem: Problem, count: int, seed: int) -> list[list[float]]:
    """Choose `count` designs, or fewer if fewer are left. The same rows and seed give the same ones."""
    variables = problem.variables
    outputs = problem.outputs
    ended = with_replicates_averaged([row for row in rows if row.state is not State.RUNNING], outputs)
    memory = max(MEMORY_THRESHOLD.default, len(ended))
    driver = Driver(problem, memory, np.random.default_rng([seed, len(rows)]))
    for row in sorted(ended, key=lambda row: (row.design, repr(row.outcome))):
        driver.tell(np.array(row.design), np.array(row.outcome))
    under_way = sorted(row.design for row in rows if row.state is State.RUNNING)
    for design in under_way:
        driver.expect(np.array(design), Origin.USER)
    driver.take_stock()

    # With noise a repeat teaches something.
    taken = [*under_way, *([] if outputs.noisy else [row.design for row in ended])]
    found: list[list[float]] = []
    spare_asks = SPARE_ASKS * count
    while len(found) < count and (asked := driver.ask()):
        design = rounded(asked.design, variables)
        if design in taken and spare_asks:
            spare_asks -= 1
            continue
        found.append(asked.design if design in taken else design)
        taken.append(found[-1])
    return found


def with_replicates_averaged(rows: Sequence[Evaluation], outputs: Outputs) -> list[Evaluation]:
    """Give each design one result, as a problem without `noisy` needs: the mean of its results, in the row of its
    first.
    """
    if outputs.noisy:
        return [*rows]
    by_design = defaultdict(list)
    for row in rows:
        by_design[tuple(row.design)].append(row)
    merged = []
    for replicates in by_design.values():
        sound = [row for row in replicates if row.state is State.DONE] or replicates[:1]
        with np.errstate(invalid="ignore"):
            mean = np.sort([row.outcome for row in sound], axis=0).mean(axis=0)
        merged.append(sound[0]._replace(outcome=mean.tolist()))
    return merged


def rounded(design: list[float], variables: Variables) -> list[float]:
    """Round a design to digits that one can set on an instrument."""
    return next((each for each in _roundings(design, variables) if not variables.broken_rule(each)), design)


def _roundings(design: list[float], variables: Variables) -> Iterator[list[float]]:
    for digits in range(DIGITS, MOST_DIGITS):
        pairs = zip(variables.items, design, strict=True)
        numbers = [_to_digits(variable, number, digits) for variable, number in pairs]
        if variables.active_places(numbers) == variables.active_places(design):
            yield variables.held(numbers)


def _to_digits(variable: Variable, number: float, digits: int) -> float:
    if variable.grid or variable.is_fixed:
        return number
    size = number if variable.log else variable.high - variable.low
    return min(max(round(number, digits - math.ceil(math.log10(size))), variable.low), variable.high) + 0.0
