"""A problem's answer, and what stands below it."""

from cnrga_cli.report.content import Figure, Section, Table
from cnrga_cli.report.load.study import Study, is_users_problem
from cnrga_cli.report.plotting.deferred import deferred
from cnrga_cli.report.sections.best_design import answer, case_tables, tables
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults

#: Beyond this many problems, a study is a comparison of optimizers.
_MOST_PROBLEMS = 10
#: Beyond this many variables, the limits come first.
_LONG_DESIGN = 12


def all_results(study: Study, dimension: int) -> list[ProblemResults]:
    """Return the user's own problems that have a result or an evaluation."""
    with_data = {*study.frame.loc[study.frame["dimension"] == dimension, "function"].unique()}
    with_data |= {each.run.problem.name for each in study.unfinished if each.run.problem.dimension == dimension}
    own = [p for p in study.experiment.problems.values() if is_users_problem(p) and p.dimension == dimension]
    return [ProblemResults(study, problem) for problem in [p for p in own if p.name in with_data][:_MOST_PROBLEMS]]


def first_screen(results: ProblemResults, title: str, name: str) -> Section:
    found = [tables.design(results, results.best), tables.limits(results, results.best)] if results.best else []
    found = found[::-1] if len(results.numbers) > _LONG_DESIGN else found
    found += [*case_tables.by_case(results), tables.failures(results)]
    return Section(title, name, found, [], answer.headline(results), [*answer.passages(results)])


def lessons(results: ProblemResults) -> tuple[list[Table], str]:
    """Return the tables of what the evaluations teach, and a sentence on those that are left out."""
    if not (results.best and len(results.evaluations)):
        return [], ""
    from cnrga_cli.report.sections.best_design.estimates import estimates  # Few reports need SciPy's solvers.

    found, left_out = estimates(results)
    return [*found, tables.other_designs(results, results.best)], left_out


def figures(results: ProblemResults, suffix: str) -> list[Figure]:
    found, name, run = [], results.problem.name, results.record.run
    if len(results.its_evaluations):
        source = "" if results.problem.has_table else f"Of {run.algorithm.title}, seed {run.seed}. "
        note = f"{source}A triangle is a value beyond the scale."
        draw = deferred("best_design.figures:in_order", results)
        found.append(Figure(f"evaluations{suffix}", f"Every evaluation of {name}", note, draw))
    if len(results.evaluations):
        source = "" if results.problem.has_table else "Of all runs. "
        note = f"{source}The other variables differ from point to point. A triangle is a value beyond the scale."
        draw = deferred("best_design.figures:by_variable", results)
        found.append(
            Figure(
                f"variables{suffix}",
                f"The {results.problem.objective_label()} of {name} against each variable",
                note,
                draw,
            )
        )
    return found
