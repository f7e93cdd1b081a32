"""`auto`: the choice between cNrBO and an algorithm for many evaluations. docs/studies.md has the measurements."""

from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.problem import Problem

_REASONS = {
    "cnrbo": "it makes the most of few evaluations",
    "cnrma": "it suits many evaluations or variables",
    "nsga2": "it suits several objectives with many evaluations or variables",
}
#: The largest budget that cNrBO gets, and the most variables with one objective and with several.
MOST_EVALUATIONS = 2000
MOST_VARIABLES = 100
MOST_VARIABLES_OF_A_FRONT = 30
#: With one objective and no constraints, it also gets at most this many evaluations a variable.
MOST_EVALUATIONS_A_VARIABLE = 200
#: With more than MANY_VARIABLES, such a problem gets at most MOST_EVALUATIONS_WITH_MANY, unless it is a fit.
MANY_VARIABLES = 20
MOST_EVALUATIONS_WITH_MANY = 1000


def candidates(outputs: Outputs) -> tuple[str, str]:
    """Return the ids of the algorithms for few evaluations, and for many."""
    return "cnrbo", "nsga2" if outputs.has_front else "cnrma"


def pick(problem: Problem, max_fes: int) -> str:
    """Return the id of the algorithm that suits the problem and the budget."""
    outputs = problem.outputs
    for_few, for_many = candidates(outputs)
    if outputs.noisy:
        return for_few
    free = sum(not variable.is_fixed for variable in problem.variables.items)
    most_evaluations = MOST_EVALUATIONS
    if not (outputs.sides or outputs.has_front):
        most_evaluations = min(most_evaluations, MOST_EVALUATIONS_A_VARIABLE * free)
        if free > MANY_VARIABLES and not problem.fit:
            most_evaluations = MOST_EVALUATIONS_WITH_MANY
    most_variables = MOST_VARIABLES_OF_A_FRONT if outputs.has_front else MOST_VARIABLES
    return for_few if max_fes <= most_evaluations and free <= most_variables else for_many


def announcement(chosen: str, is_kept: bool, problems: str = "") -> str:
    """Say which algorithm `auto` has chosen. It `is_kept` if the evaluations on record have overruled the pick."""
    choice = ALGORITHMS[chosen].title + (f" for {problems}" if problems else "")
    if is_kept:
        return f"auto keeps {choice}: it made the evaluations on record."
    return f"auto picks {choice}: {_REASONS[chosen]}."
