"""cNrBO's journal is the truth, whatever happens between its rows."""

import math
import shutil
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from cnrga_cli import CNrBO, minimize
from cnrga_cli.config.load import load_config
from cnrga_cli.problem.entries import Results
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.problem import Problem
from cnrga_cli.report.load.folders import load_studies
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults
from cnrga_cli.run.cnrbo_run import CNrBORun
from cnrga_cli.run.dispatch import open_run
from cnrga_cli.run.engine import Goal, RunOptions
from cnrga_cli.simulator.failures import Failed
from cnrga_cli.simulator.objective import Objective
from cnrga_cli.storage.manifest import Manifest
from cnrga_cli.storage.results_folder import ResultsFolder
from cnrga_cli.workers.pool import Pool

from support import journal_rows, recording, sphere, write

X0 = [[1.0, 1.0], [-2.0, 0.5]]
CONFIG = f"""\
problems:
  - name: p
    command: [cat]
    variables: {{a: [-3, 3], b: [-3, 3]}}
    objectives: {{gain: max}}
    constraints: {{load: {{max: 1}}}}
    on_error: worst
    x0: {X0}
algorithms: [cnrbo]
max_fes: 1000
"""


def model(design):
    a, b = design
    return [math.sin(2 * a) - (b - 1) ** 2, a + b]


class Workers(Pool):
    """Evaluations end when the test says, in the order that it says."""

    def __init__(self, size, machine):
        super().__init__()
        self.size = size
        self._machine = machine
        self._under_way = []
        #: For each evaluation that is to end at the next wait: which of those under way, and whether it fails.
        self.endings = []

    def _start(self):
        while self._waiting and len(self._under_way) < self.size:
            self._under_way.append(self._waiting.popleft())
        return bool(self._under_way)

    def _collect(self):
        for choice, fails in self.endings[: len(self._under_way)]:
            job = self._under_way.pop(choice % len(self._under_way))
            design = tuple(job.points[0].tolist())
            assert design not in self._machine.finished, "a finished evaluation was repeated"
            self._machine.finished[design] = fails
            self._finished.append((job, Failed.because("no mesh") if fails else Results(np.array([model(design)]))))


class Interrupted(RuleBasedStateMachine):
    @initialize(budget=st.integers(1, 12), workers=st.integers(1, 4))
    def begin(self, budget, workers):
        self.home = write(Path(tempfile.mkdtemp()), {"c.yaml": CONFIG})
        experiment = load_config(self.home / "c.yaml").experiment
        (self.planned,) = experiment.runs()
        store = ResultsFolder(self.home / "results")
        store.write_manifest(Manifest(experiment, []))
        self.journal = store.journal_path(self.planned)
        #: By design, whether its evaluation failed.
        self.finished = {}
        self.budget = budget
        self.resume(workers)

    def resume(self, workers):
        problem = self.planned.problem
        objective = Objective(model, problem.definition, tolerant=True)
        self.workers = Workers(workers, self)
        options = RunOptions(self.budget, seed=1, workers=self.workers, journal=self.journal)
        self.run = open_run(Goal(objective, problem.starts), CNrBO, {}, options)
        self.run.advance(len(self.finished))

    def kill(self):
        self.run.__exit__(KeyboardInterrupt)

    @precondition(lambda self: len(self.finished) < self.budget)
    @rule(endings=st.lists(st.tuples(st.integers(0, 3), st.sampled_from([False] * 4 + [True])), min_size=1, max_size=4))
    def some_evaluations_end(self, endings):
        # A run in which all evaluations fail is paused, and tries them again. That is another story.
        has_a_success = False in self.finished.values()
        self.workers.endings = endings if has_a_success else [(choice, False) for choice, _ in endings]
        self.run.advance(self.run.nfev + 1)

    @rule(workers=st.integers(1, 4), torn_row=st.sampled_from(["", "99,0.5,0."]), loses_cache=st.booleans())
    def kill_and_resume(self, workers, torn_row, loses_cache):
        self.kill()
        if torn_row and self.journal.read_text().endswith("\n"):
            self.journal.write_text(self.journal.read_text() + torn_row)
        for cache in self.journal.parent.glob(".*.search") if loses_cache else ():
            cache.unlink()
        self.resume(workers)

    @rule(more=st.integers(1, 8), workers=st.integers(1, 4))
    def raise_the_budget(self, more, workers):
        self.kill()
        self.budget += more
        self.resume(workers)

    def rows(self):
        return [row for row in journal_rows(self.journal) if row["origin"]]

    @invariant()
    def the_journal_has_each_finished_evaluation_once_with_its_own_result(self):
        rows = self.rows()
        designs = [(float(row["a"]), float(row["b"])) for row in rows]
        assert sorted(designs) == sorted(self.finished)
        assert len({row["evaluation"] for row in rows}) == len(rows) <= self.budget
        for row, design in zip(rows, designs, strict=True):
            wanted = [math.nan] * 2 if self.finished[design] else model(design)
            assert [float(row["gain"]), float(row["load"])] == pytest.approx(wanted, rel=0, abs=0, nan_ok=True)
            assert (row["origin"] == "x0") == ([*design] in X0)

    @invariant()
    def the_reports_best_is_the_best_of_the_journal(self):
        results = {design: model(design) for design, has_failed in self.finished.items() if not has_failed}
        if results:
            best = min(results, key=lambda design: (max(results[design][1] - 1, 0), -results[design][0]))
            (study,), _ = load_studies([self.home / "results"])
            assert ProblemResults(study, self.planned.problem).numbers == [*best]

    def teardown(self):
        if hasattr(self, "run"):
            self.kill()
            shutil.rmtree(self.home)


TestInterrupted = Interrupted.TestCase
TestInterrupted.settings = settings(max_examples=25, stateful_step_count=25)


def wells(x):
    return min(sphere(x + 3), sphere(x - 3) - 1) + 0.3 * np.sin(3 * x[0])


def noisy_bowl(x):
    """The noise depends on the design alone, so that two runs can be compared."""
    return sphere(x) + 0.1 * np.sin(1e6 * x.sum())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fun", "more", "budgets"),
    [
        (wells, {"x0": [[-3.1, -3], [-3, -3.1], [-2.5, -3]]}, range(1, 51)),
        (noisy_bowl, {"x0": [[1, 1], [2, 2]], "noisy": True}, range(1, 23)),
    ],
)
@pytest.mark.parametrize("cache", ["kept", "lost", "damaged"])
def test_a_resumed_run_tries_the_designs_of_an_unbroken_one(tmp_path, fun, more, budgets, cache):
    unbroken, recorded = recording(fun)
    minimize(recorded, [(-5, 5)] * 2, algorithm="cnrbo", max_fes=budgets[-1], seed=1, **more)
    resumed, recorded = recording(fun)
    for budget in budgets if cache == "kept" else [*budgets[3::15], budgets[-1]]:
        minimize(recorded, [(-5, 5)] * 2, algorithm="cnrbo", max_fes=budget, seed=1, journal=tmp_path / "j.csv", **more)
        saved = tmp_path / ".j.csv.search"
        if cache == "lost":
            saved.unlink()
        elif cache == "damaged":
            saved.write_bytes(saved.read_bytes()[:-20])
    assert np.array_equal(resumed, unbroken)


def test_a_kept_cache_spares_planning_the_steps_again(tmp_path, monkeypatch):
    minimize(wells, [(-5, 5)] * 2, algorithm="cnrbo", max_fes=20, seed=1, journal=tmp_path / "j.csv")
    monkeypatch.delattr("cnrga_cli.cnrbo.driver.Driver.replay")
    assert minimize(wells, [(-5, 5)] * 2, algorithm="cnrbo", max_fes=22, seed=1, journal=tmp_path / "j.csv").nfev == 22


def test_results_that_arrive_while_it_plans_are_journalled_at_ctrl_c(tmp_path, monkeypatch):
    class Sudden(Workers):
        def _has_news(self):
            return bool(self.endings and self._under_way)

    workers = Sudden(4, SimpleNamespace(finished={}))

    def interrupt_the_third(run):
        if len(workers._under_way) == 2:
            workers.endings = [(0, False), (0, True)]
            raise KeyboardInterrupt
        return original(run)

    original = CNrBORun._next_evaluation
    monkeypatch.setattr(CNrBORun, "_next_evaluation", interrupt_the_third)
    variables = (
        load_config(write(tmp_path, {"c.yaml": CONFIG}) / "c.yaml").experiment.problems["p", 2].definition.variables
    )
    objective = Objective(model, Problem(variables, Outputs.read(constraints=["load"])), tolerant=True)
    options = RunOptions(10, seed=1, workers=workers, journal=tmp_path / "j.csv")
    with pytest.raises(KeyboardInterrupt), open_run(Goal(objective), CNrBO, {}, options) as run:
        run.advance(10)
    assert [(row["evaluation"], row["failure"]) for row in journal_rows(tmp_path / "j.csv")] == [("1", "")]
