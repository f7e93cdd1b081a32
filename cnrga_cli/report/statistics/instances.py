"""The instances of a suite's function are transformed copies of it, so their runs are runs of that function."""

from collections import Counter

from cnrga_cli.storage.plan import ProblemEntry

#: The setting that marks a function with several instances.
POOLED = "pooled"


def functions_of(problems: list[ProblemEntry]) -> dict[str, ProblemEntry]:
    """Map each problem's name to the function that its runs count for. A function's only instance stands for itself."""
    # Only their errors can be pooled.
    copies = [problem for problem in problems if "instance" in problem.settings and problem.has_optimum]
    instances = Counter(problem.settings["function"] for problem in copies)
    functions = {problem.name: problem for problem in problems}
    for problem in copies:
        number = problem.settings["function"]
        if instances[number] > 1:
            settings = {key: value for key, value in problem.settings.items() if key != "instance"} | {POOLED: True}
            functions[problem.name] = ProblemEntry(f"f{number}", problem.dimension, settings)
    return functions
