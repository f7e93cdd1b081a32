"""The instances of a BBOB function are shifted and rotated copies of it, so their runs are runs of that function."""

from collections import Counter

from cnrga_cli.storage.plan import ProblemEntry

#: The setting that marks a function with several instances.
POOLED = "pooled"


def functions_of(problems: list[ProblemEntry]) -> dict[str, ProblemEntry]:
    """Map each problem's name to the function that its runs count for. A function's only instance stands for itself."""
    instances = Counter(problem.settings["function"] for problem in problems if "instance" in problem.settings)
    functions = {}
    for problem in problems:
        functions[problem.name] = problem
        if "instance" in problem.settings and instances[number := problem.settings["function"]] > 1:
            settings = {"suite": problem.settings["suite"], "function": number, POOLED: True}
            functions[problem.name] = ProblemEntry(f"f{number}", problem.dimension, settings)
    return functions
