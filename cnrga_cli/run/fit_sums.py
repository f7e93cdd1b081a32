"""Making the sums of squares in a journal again from its stored curves, so that old and new ones can be compared."""

import math

from cnrga_cli.errors import EvaluationError, warn
from cnrga_cli.phrases import counted
from cnrga_cli.problem.evaluation import Evaluation, State
from cnrga_cli.problem.fit import Fit
from cnrga_cli.storage.array_store import ArrayStore
from cnrga_cli.storage.journal import Journal


def remake_sums(journal: Journal, fit: Fit) -> None:
    store = ArrayStore(journal.path)
    replaced = []
    lost = []

    def remade(row: Evaluation) -> Evaluation:
        path = store.path_of(row)
        arrays = store.arrays_of(row)
        if not (path and arrays):
            lost.extend([row] if row.state is State.DONE else [])
            return row
        cause = ""
        try:
            squares = fit.measurements([*arrays]).sum_of_squares(arrays)
        except EvaluationError as error:
            squares = math.nan
            cause = str(error)
        outcome = [squares, *row.outcome[1:]]
        if store.save(row.number, row.design, outcome, arrays) != path:
            replaced.append(path)
        return row._replace(outcome=outcome, cause=cause)

    copy = journal.rewrite(remade)
    store.drop_those_of_x0()
    for path in replaced:
        path.unlink(missing_ok=True)
    without_curves = f" The curves of {counted(len(lost), 'evaluation')} are lost, so those stay." if lost else ""
    warn(
        f"The sums of squares in {journal.path} were made with straight lines between a curve's points. They have been "
        f"made again from the stored curves, and {copy.name} keeps the old ones.{without_curves}"
    )
