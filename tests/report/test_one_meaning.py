"""A report has one winner, one meaning for each mark, and says truly how it was made."""

import re
import textwrap
from collections import Counter

import pytest

from cnrga_cli import load_results
from cnrga_cli.config.load import load_config
from cnrga_cli.report.plotting.style import short_names

from support import cnrga, read_csv, write

SWEEP = """\
functions: [1, 6, 11]
dimension: [2, 5]
max_fes: [600, 1200]
seeds: 6
jobs: 1
algorithms:
  - cNrGA
  - {name: LRU, sweep: {memory_threshold: [50, 200], population: [20, 100]}}
  - RGA
"""
MODEL = "def f(x):\n    return 10 - ((x - 0.3) ** 2).sum(axis=1)"
MAXIMISED = """\
max_fes: 300
seeds: 6
algorithms: [cnrma, random]
problems: [{name: p, objective: "m.py:f", batch: true, maximize: true, bounds: [[0, 1], [0, 1], [0, 1]]}]
"""


def said(*arguments, cwd):
    return " ".join(cnrga("report", *arguments, cwd=cwd).stdout.split())


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    home = write(tmp_path_factory.mktemp("swept"), {"c.yaml": SWEEP})
    cnrga("run", "c.yaml", cwd=home)
    cnrga("report", "results", "--format", "csv", "--out", "r", cwd=home)
    return home


@pytest.mark.slow
def test_a_sweep_over_two_dimensions_has_one_winner(swept):
    text = said("results", "--exclude", "cnrga", "--exclude", "rga", cwd=swept)
    (winner,) = re.findall(r"cnrga-lru (\S+ \S+) (?:leads|has the best mean)", text)
    assert re.findall(r"the best setting is (\S+ \S+)\.", text) == [winner]


@pytest.mark.slow
def test_only_the_best_mean_of_all_stands_out(swept):
    cells = [cell for cell in read_csv(swept / "r/tables.csv") if cell["stands_out"] == "True"]
    runs = load_results(swept / "results")
    least = runs[runs.evaluations.isin([600, 1200])].groupby(["dimension", "function", "evaluations", "algorithm"])
    least = least.best_fitness.mean().groupby(level=[0, 1, 2]).min()
    assert {cell["table"][:9] for cell in cells} == {"Mean ± SD", "Results b"}
    assert all(abs(least - float(cell["value"])).min() < 1e-7 for cell in cells)
    assert len(Counter((cell["section"], cell["table"], cell["row"]) for cell in cells)) == 18


@pytest.mark.slow
def test_times_keep_every_threshold(swept):
    groups = {cell["group"] for cell in read_csv(swept / "r/tables.csv") if cell["column"] == "ratio"}
    assert groups == {f"cnrga-lru memory_threshold={threshold} population=100" for threshold in (50, 200)}


@pytest.mark.slow
def test_how_it_was_made_is_a_config_for_the_same_runs(swept, tmp_path):
    markdown = cnrga("report", "results", "--format", "markdown", cwd=swept).stdout
    rebuilt = textwrap.dedent(re.search(r"(?m)(^    .*\n)+", markdown.partition("was made")[2])[0])
    first, again = (
        load_config(folder / "c.yaml").experiment for folder in (swept, write(tmp_path, {"c.yaml": rebuilt}))
    )
    assert "numpy" in rebuilt
    assert (again.seeds, again.problems, again.budgets) == (first.seeds, first.problems, first.budgets)
    assert [each.settings for each in again.algorithms.values()] == [
        each.settings for each in first.algorithms.values()
    ]


def test_names_in_figures_stay_distinct():
    labels = [f"cnrga-lru memory_threshold={threshold} population=100" for threshold in (100, 1000, 10000)]
    assert short_names(labels, 22) == [f"cnrga-lru mt={threshold} p=100" for threshold in (100, 1000, 10000)]
    assert len({*short_names([f"a very long name, number {number}, with a long tail" for number in "12"], 12)}) == 2


@pytest.mark.slow
def test_final_values_keep_their_direction_or_ask_for_it(tmp_path):
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": MAXIMISED, "m.py": MODEL}))
    cnrga("report", "results", "--format", "csv", "--out", "r", cwd=tmp_path)
    assert "cNrMA has the best mean" in said("r", cwd=tmp_path)
    lines = (tmp_path / "r/final-values.csv").read_text().splitlines()
    write(tmp_path, {"old/final-values.csv": "\n".join(line.rpartition(",")[0] for line in lines)})
    assert "--direction max" in cnrga("report", "old", cwd=tmp_path, status=2).stderr
    assert "cNrMA has the best mean" in said("old", "--direction", "max", cwd=tmp_path)
    assert len(load_results(tmp_path / "old")) == 12


@pytest.mark.slow
def test_a_benchmark_function_gets_no_best_design(tmp_path):
    config = MAXIMISED.replace("batch:", "optimum_value: 10, batch:")
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": config, "m.py": MODEL}))
    assert "best design" not in said("results", "--all", cwd=tmp_path).lower()


@pytest.mark.slow
def test_an_archive_in_a_users_class_is_counted(tmp_path):
    mine = """\
from cnrga_cli import CNrGALRU
class Mine:
    def __init__(self, bounds, rng):
        self.inner = CNrGALRU(bounds, seed=rng, memory_threshold=200)
    def ask(self):
        return self.inner.ask()
    def tell(self, points, values):
        self.inner.tell(points, values)
        open("count", "w").write(str(self.inner.archive.mutations))
"""
    config = "functions: 1\ndimension: 5\nmax_fes: 3000\nalgorithms: [mine.py:Mine]"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": config, "mine.py": mine}))
    last = load_results(tmp_path / "results").iloc[-1]
    assert (last.mutations, last.leaves) == (int((tmp_path / "count").read_text()), 200)
    assert last.mutations > 0


@pytest.mark.slow
def test_a_sample_names_its_log_scale_and_its_feasible_share(tmp_path):
    model = "def f(x):\n    return x['a'] * x['k'], [x['a'] - 0.25]"
    config = """\
problems:
  - {name: p, objective: "m.py:f", constraints: [g], variables: {a: [0, 1], k: {low: 1e-4, high: 1, scale: log}}}
algorithms: [lhs]
max_fes: 60
"""
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": config, "m.py": model}))
    text = said("results", cwd=tmp_path)
    assert "15 (25%) are feasible and 45 break a limit" in text
    assert "with k sampled on a log scale" in text


def log_by_ioh(root, name, problem, points, **options):
    import ioh

    logger = ioh.logger.Analyzer(root=str(root), folder_name=name, algorithm_name=name, **options)
    problem.attach_logger(logger)
    for point in points:
        problem(point)
    problem.reset()
    logger.close()


def test_ioh_is_ranked_by_its_own_best_and_not_the_raw_value(tmp_path):
    import ioh

    problem = ioh.wrap_problem(lambda x: float(x @ x), "penalised", ioh.ProblemClass.REAL, dimension=2, lb=-5, ub=5)
    penalty = ioh.RealConstraint(lambda x: max(0.0, 2 - x[0]), weight=1000.0, enforced=ioh.ConstraintEnforcement.SOFT)
    problem.add_constraint(penalty)
    log_by_ioh(tmp_path, "A", problem, [[0, 0], [3, 1], [2, 0]])
    assert load_results(tmp_path).best_fitness.dropna().unique().tolist() == [4]


def test_folders_of_one_run_each_are_one_algorithm_unless_its_settings_differ(tmp_path):
    import ioh

    for ones, info in ((1, "fast"), (2, "fast"), (3, "fast"), (4, "slow")):
        problem = ioh.get_problem(1, 1, 4, ioh.ProblemClass.PBO)
        log_by_ioh(tmp_path, "EA", problem, [[1] * ones + [0] * (4 - ones)], algorithm_info=info)
    assert sorted(load_results(tmp_path).groupby("algorithm").best_fitness.mean()) == [2, 4]
