import sys

import ioh
import pytest

from cnrga_cli.config.load import load_config

from support import cnrga, results_in

CONFIG = """\
suite: bbob
functions: [1, 15]
instances: [1, 3]
dimension: 3
max_fes: 300
seeds: 2
algorithms: [lru, cmaes]
"""


@pytest.mark.slow
def test_stored_values_are_iohs_own(tmp_path):
    (tmp_path / "b.yaml").write_text(CONFIG)
    cnrga("run", "b.yaml", "--jobs", 1, cwd=tmp_path)
    runs = results_in(tmp_path / "results/b")
    assert len(runs) == 16
    for *_, last in runs.values():
        number, instance = map(int, last["function"][1:].split("-i"))
        problem = ioh.get_problem(number, instance, 3)
        assert problem([float(gene) for gene in last["best_x"].split()]) == float(last["best_fitness"])
        assert float(last["error"]) == float(last["best_fitness"]) - problem.optimum.y
    assert "\nf15 " in cnrga("report", "results", cwd=tmp_path).stdout


@pytest.mark.parametrize(("module", "extra"), [("ioh", "bbob"), ("cma", "cma")])
def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "b.yaml").write_text(CONFIG)
    with pytest.raises(ValueError, match=rf'pip install {module} .*pip install "\.\[{extra}\]"'):
        load_config(tmp_path / "b.yaml")
