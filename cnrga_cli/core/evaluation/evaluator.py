"""Getting a batch evaluated: from the journal where possible, and else here or by workers."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from cnrga_cli.core.arrays import Floats
from cnrga_cli.core.evaluation.journal import Journal
from cnrga_cli.core.evaluation.objective import Objective

#: Takes the objective and chunks of points; yields each chunk's index and values, as they complete.
Spread = Callable[[Objective, list[Floats]], Iterable[tuple[int, Floats]]]


def in_turn(objective: Objective, chunks: list[Floats]) -> Iterator[tuple[int, Floats]]:
    for index, chunk in enumerate(chunks):
        yield index, objective(chunk)


def evaluator(
    objective: Objective, journal: Journal | None = None, spread: Spread = in_turn, workers: int = 1
) -> Callable[[Floats], Floats]:
    if journal is None and spread is in_turn:
        return objective
    spent = 0

    def evaluate(points: Floats) -> Floats:
        nonlocal spent
        values = np.empty(len(points))
        unknown = np.array(journal.replay(spent, points, values)) if journal else np.arange(len(points))
        if len(unknown):
            groups = np.array_split(unknown, min(workers, len(unknown))) if objective.batch else list(unknown[:, None])
            for index, results in spread(objective, [points[rows] for rows in groups]):
                rows = groups[index]
                values[rows] = results
                if journal:
                    journal.append(spent + rows, points[rows], results)
        spent += len(points)
        return values

    return evaluate
