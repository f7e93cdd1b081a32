"""`auto`: the choice between cNrBO and cNrMA. docs/studies.md has the measurement behind it."""

from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.design.outputs import Outputs
from cnrga_cli.design.variables import Variables

CANDIDATES = ("cnrbo", "cnrma")
#: What cNrBO gets: budgets of up to so much for each variable, unless there are constraints; never more than the most.
_EACH, _MOST_EVALUATIONS, _MOST_VARIABLES = 200, 2000, 30
_REASONS = {"cnrbo": "it makes the most of few evaluations", "cnrma": "it suits many evaluations or variables"}


def pick(variables: Variables | int, outputs: Outputs, max_fes: int) -> str:
    """The id. A number stands for so many real variables."""
    if outputs.noisy:
        return "cnrbo"
    free = variables if isinstance(variables, int) else sum(not each.is_fixed for each in variables.items)
    is_few = max_fes <= _MOST_EVALUATIONS and (outputs.sides or max_fes <= _EACH * free)
    return "cnrbo" if is_few and free <= _MOST_VARIABLES else "cnrma"


def announcement(chosen: str, is_kept: bool, problems: str = "") -> str:
    """It `is_kept` if the evaluations on record have overruled the pick."""
    choice = ALGORITHMS[chosen].title + (f" for {problems}" if problems else "")
    if is_kept:
        return f"auto keeps {choice}: it made the evaluations on record."
    return f"auto picks {choice}: {_REASONS[chosen]}."
