"""A problem's answer, and what stands below it."""

from cnrga_cli.report.content import Figure, Section, Table
from cnrga_cli.report.engineer import answer, tables
from cnrga_cli.report.engineer.case import Case
from cnrga_cli.report.figures.catalogue import later
from cnrga_cli.report.load.study import Study, is_users_problem

#: Beyond so many problems, a study is a comparison of optimizers.
_MOST_CASES = 10
#: Beyond so many variables, the limits come first.
_LONG_DESIGN = 12


def cases(study: Study, dimension: int) -> list[Case]:
    """The user's own problems that have a result or an evaluation."""
    with_data = {*study.frame.loc[study.frame["dimension"] == dimension, "function"].unique()}
    with_data |= {each.run.problem.name for each in study.unfinished if each.run.problem.dimension == dimension}
    own = [p for p in study.experiment.problems.values() if is_users_problem(p) and p.dimension == dimension]
    return [Case(study, problem) for problem in [p for p in own if p.name in with_data][:_MOST_CASES]]


def first_screen(case: Case, title: str, name: str) -> Section:
    found = [tables.design(case, case.best), tables.limits(case, case.best)] if case.best else []
    found = found[::-1] if len(case.numbers) > _LONG_DESIGN else found
    return Section(title, name, [*found, tables.failures(case)], [], answer.headline(case), [*answer.passages(case)])


def lessons(case: Case) -> tuple[list[Table], str]:
    """The tables, and a sentence on those that are left out."""
    if not (case.best and len(case.evaluations)):
        return [], ""
    from cnrga_cli.report.engineer.estimates import estimates  # Few reports need SciPy's solvers.

    found, left_out = estimates(case)
    return [*found, tables.other_designs(case, case.best)], left_out


def figures(case: Case, suffix: str) -> list[Figure]:
    found, name, run = [], case.problem.name, case.record.run
    if len(case.its_evaluations):
        source = "" if case.problem.has_table else f"Of {run.algorithm.title}, seed {run.seed}. "
        note = f"{source}A triangle is a value beyond the scale."
        draw = later("evaluations", "in_order", case)
        found.append(Figure(f"evaluations{suffix}", f"Every evaluation of {name}", note, draw))
    if len(case.evaluations):
        source = "" if case.problem.has_table else "Of all runs. "
        note = f"{source}The other variables differ from point to point. A triangle is a value beyond the scale."
        draw = later("evaluations", "by_variable", case)
        found.append(
            Figure(
                f"variables{suffix}",
                f"The {case.problem.objective_label()} of {name} against each variable",
                note,
                draw,
            )
        )
    return found
