"""`cnrga check --design`: the design that the user names."""

from collections.abc import Sequence
from typing import Any

from cnrga_cli.errors import InputError, brief, located, unknown
from cnrga_cli.experiment.configuration import Config
from cnrga_cli.problem.variable import Variable
from cnrga_cli.run.x0.design_rows import obeying
from cnrga_cli.storage.plan import ProblemEntry, ProblemKey
from cnrga_cli.tables.numbers import read_number

BEST = "best"


def read_designs(arguments: Sequence[str], config: Config) -> dict[ProblemKey, list[float]]:
    """Return the design for each of the user's problems that has all the variables named."""
    with located("--design"):
        texts = _read_assignments([argument for argument in arguments if argument != BEST])
        own = [problem for problem in config.experiment.problems.values() if problem.objective]
        if not own:
            raise InputError("this is for problems of your own, and the config has none.")
        fitting = [problem for problem in own if set(texts) <= set(problem.definition.variables.names)]
        if not fitting:
            names = own[0].definition.variables.names
            raise InputError(unknown("variable", next(name for name in texts if name not in names), names))
        bests = _best_designs(config, fitting) if BEST in arguments else {}
        return {problem.key: _design(problem, bests.get(problem.key, {}) | texts) for problem in fitting}


def _read_assignments(arguments: Sequence[str]) -> dict[str, str]:
    texts = {}
    for argument in arguments:
        name, equals_sign, text = map(str.strip, argument.partition("="))
        if not (name and equals_sign and text):
            raise InputError(f"expected NAME=VALUE or {BEST}, got {brief(argument)}.")
        if name in texts:
            raise InputError(f"{name} is given twice.")
        texts[name] = text
    return texts


def _design(problem: ProblemEntry, texts: dict[str, str]) -> list[float]:
    variables = problem.definition.variables
    given = {each.name: _value(each, texts[each.name]) for each in variables.items if each.name in texts}
    fixed = {each.name: each.value(each.low) for each in variables.items if each.is_fixed}
    design = variables.design(fixed | given)
    for variable, number in zip(variables.items, design, strict=True):
        if variable.values and variable.nearest(number) != number:
            nearest = variable.text(variable.nearest(number))
            raise InputError(f"{variable.name} is {number:g}, which is no stock value. The nearest is {nearest}.")
    return variables.nearest(obeying(design, variables))


def _value(variable: Variable, text: str) -> Any:
    try:
        return text if variable.choices else read_number(text)
    except ValueError:
        raise InputError(f"{variable.name} is {brief(text)}, which is no number.") from None


def _best_designs(config: Config, problems: list[ProblemEntry]) -> dict[ProblemKey, dict[str, str]]:
    """Return the best design of each problem in the config's results, as texts by name."""
    # Only `best` needs the report's libraries.
    from cnrga_cli.report.load.folders import load_studies
    from cnrga_cli.report.sections.best_design.problem_results import ProblemResults

    if not config.folder.is_dir():
        raise InputError(
            f"there are no results in {config.folder}. Run the config first, or name its folder with --out."
        )
    study = load_studies([config.folder])[0][0]
    bests = {}
    for problem in problems:
        if problem.outputs.has_front:
            raise InputError(
                f"{problem.name} has a front, and no one best design. Give the values of one of front.csv."
            )
        stored = study.experiment.problems.get(problem.key)
        results = ProblemResults(study, stored) if stored else None
        if not (results and results.numbers):
            raise InputError(f"{config.folder} has no result for {problem.name}.")
        bests[problem.key] = dict(zip(results.variables.names, results.variables.texts(results.numbers), strict=True))
    return bests
