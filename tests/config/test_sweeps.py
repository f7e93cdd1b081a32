import pytest

from cnrga_cli.config.load import load_config

from support import cnrga, results_in, write

HEAD = "functions: 1\ndimension: 2\nmax_fes: 200\nalgorithms:\n  - "


def entries(folder, entry, rest=""):
    write(folder, {"c.yaml": f"{HEAD}{entry}\n{rest}", "o.py": "def f(fun, bounds, max_fes, rng, a=1, b=2): pass"})
    return {label: each.settings for label, each in load_config(folder / "c.yaml").experiment.algorithms.items()}


def test_a_sweep_stands_for_its_entries(tmp_path):
    swept = entries(tmp_path, "{name: LRU, overlap: no, sweep: {population: [20, 50], MT: [100, 1e4]}}")
    assert len(swept) == 4
    for size, held in ((20, 100), (20, 10000), (50, 100), (50, 10000)):
        plain = entries(tmp_path, f"{{name: LRU, overlap: no, population: {size}, memory_threshold: {held}}}")
        assert swept[f"cnrga-lru memory_threshold={held} population={size}"] == plain["cnrga-lru"]


def test_a_users_parameters_and_a_label(tmp_path):
    swept = entries(tmp_path, "{name: 'o.py:f', label: mine, sweep: {a: [0.5, best1bin]}, b: 3}")
    assert {label: settings["parameters"] for label, settings in swept.items()} == {
        "mine a=0.5": {"a": 0.5, "b": 3},
        "mine a=best1bin": {"a": "best1bin", "b": 3},
    }


@pytest.mark.parametrize(
    ("sweep", "rest", "cause"),
    [
        ("{populaton: [2]}", "", "did you mean 'population'"),
        ("{population: [1, 5]}", "", "from 2 to"),
        ("{crossover_rate: [0.5, 0.50]}", "", "listed twice"),
        ("{population: []}", "", "empty"),
        ("[1, 2]", "", "expected parameters"),
        ("{population: [5]}, population: 6", "", "outside the sweep"),
        ("{population: 2-9000, MT: 2-9000}", "", "over the limit"),
        ("{population: 2-200}", "seeds: 10000", "runs are over the limit"),
    ],
)
def test_a_wrong_sweep_is_explained(tmp_path, sweep, rest, cause):
    with pytest.raises(ValueError, match=rf"c.yaml:\d: .*{cause}"):
        entries(tmp_path, f"{{name: LRU, sweep: {sweep}}}", rest)


def test_a_sweep_can_be_extended_on_finished_results(tmp_path):
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": HEAD + "{name: rga, sweep: {population: 20, blend: 1}}"}))
    before = results_in(tmp_path / "results/c")
    write(tmp_path, {"c.yaml": HEAD + "{name: rga, sweep: {blend: [1.0], population: [10, 2e1]}}"})
    assert "Finished 1 run " in cnrga("run", "c.yaml", cwd=tmp_path).stderr
    assert before.items() < results_in(tmp_path / "results/c").items()


def test_a_range_of_cec_2017_passes_over_f2_but_naming_it_is_refused(tmp_path):
    config = "suite: CEC 2017\nmax_fes: 1\nalgorithms: [rga]\nfunctions: "
    assert len(load_config(write(tmp_path, {"c.yaml": config + "1-30"}) / "c.yaml").experiment.problems) == 29
    with pytest.raises(ValueError, match="no function 2"):
        load_config(write(tmp_path, {"c.yaml": config + "1, 2"}) / "c.yaml")
