"""`auto`: the choice between cNrBO and an algorithm for many evaluations. docs/studies.md has the measurements."""

from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.design.outputs import Outputs
from cnrga_cli.design.variables import Variables

_REASONS = {
    "cnrbo": "it makes the most of few evaluations",
    "cnrma": "it suits many evaluations or variables",
    "nsga2": "it suits several objectives with many evaluations or variables",
}
#: cNrBO gets at most so many evaluations, and so many variables.
MOST_EVALUATIONS = 2000
MOST_VARIABLES = 30
#: With one objective and no constraints, it also gets at most so many evaluations a variable.
MOST_EVALUATIONS_A_VARIABLE = 200
#: With one objective it gets up to so many variables: in a fit, or with at most so many evaluations for each.
MOST_WIDE_VARIABLES = 100
MOST_EVALUATIONS_A_WIDE_VARIABLE = 5


def candidates(outputs: Outputs) -> tuple[str, str]:
    """The ids of the algorithms for few evaluations, and for many."""
    return "cnrbo", "nsga2" if outputs.has_front else "cnrma"


def pick(variables: Variables | int, outputs: Outputs, max_fes: int, is_fit: bool = False) -> str:
    """The id. A number stands for so many real variables."""
    for_few, for_many = candidates(outputs)
    if outputs.noisy:
        return for_few
    free = variables if isinstance(variables, int) else sum(not each.is_fixed for each in variables.items)
    is_hard = bool(outputs.sides) or outputs.has_front
    is_few = max_fes <= MOST_EVALUATIONS and (is_hard or max_fes <= MOST_EVALUATIONS_A_VARIABLE * free)
    may_be_wide = not outputs.has_front and (is_fit or max_fes <= MOST_EVALUATIONS_A_WIDE_VARIABLE * free)
    return for_few if is_few and free <= (MOST_WIDE_VARIABLES if may_be_wide else MOST_VARIABLES) else for_many


def announcement(chosen: str, is_kept: bool, problems: str = "") -> str:
    """It `is_kept` if the evaluations on record have overruled the pick."""
    choice = ALGORITHMS[chosen].title + (f" for {problems}" if problems else "")
    if is_kept:
        return f"auto keeps {choice}: it made the evaluations on record."
    return f"auto picks {choice}: {_REASONS[chosen]}."
