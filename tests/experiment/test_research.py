"""Experiments with a pruning rule or a mutation of the user's, and with `diagnostics`."""

import shutil

import numpy as np
import pytest
import yaml

from cnrga_cli import load_results

from support import cnrga, journal_rows, read_csv, results_in, write

pytestmark = pytest.mark.slow

RULES = """\
import numpy as np
def oldest_first(leaves, rng):
    return np.argsort(leaves.stamps)
def worst_first(leaves, rng):
    return np.argsort(-leaves.values)
def triangular(point, low, high, rng):
    gene = rng.integers(len(point))
    point[gene] = rng.triangular(low[gene], point[gene], high[gene])
    return point
def twice(leaves, rng):
    return [0, 0]
def unrepeatable(point, low, high, rng):
    return np.random.uniform(low, high)
def sphere(x):
    return (x**2).sum(axis=-1)
"""
ALGORITHMS = """\
memory_threshold: 150
algorithms:
  - cNrGA/CM/LRU
  - {name: cnrga, pruning: rules.py:oldest_first, label: oldest}
  - {name: cnrga, pruning: rules.py:worst_first}
  - {name: cnrga, pruning: random-descent}
  - {name: LRU, mutation: rules.py:triangular}
  - {name: rga, non_revisiting: {pruning: rules.py:worst_first, mutation: rules.py:triangular}}
"""
ON_A_SUITE = f"functions: 11\ndimension: 2\nmax_fes: 1500\nseeds: 6\n{ALGORITHMS}"
OWN = "problems: [{name: p, objective: 'rules.py:sphere', bounds: [[-1, 1], [0, 4]], batch: true}]\n"
MEASURES = ("repeats", "diversity", "mean_depth", "mutation_step", "interval_widths")


def without(results, *columns):
    return {
        file: [{k: v for k, v in row.items() if k not in columns} for row in rows] for file, rows in results.items()
    }


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = write(tmp_path_factory.mktemp("research"), {"rules.py": RULES, "c.yaml": ON_A_SUITE})
    cnrga("run", "c.yaml", "--jobs", 1, cwd=folder)
    return folder


def test_a_rule_by_stamps_gives_lrus_files_and_the_report_pairs_the_variants(home):
    runs = without(results_in(home / "results/c"), "algorithm")
    for seed in range(1, 7):
        assert runs[f"runs/oldest/f11_D2_seed{seed}.csv"] == runs[f"runs/cnrga-lru/f11_D2_seed{seed}.csv"]
    cnrga("report", "results", "--out", "report", "--format", "csv", cwd=home)
    cells = [cell for cell in read_csv(home / "report/tables.csv") if cell["table"].startswith("Mean ranks")]
    paired = {cell["row"] for cell in cells if cell["column"].endswith("paired") and "/" in cell["value"]}
    assert paired == {"oldest", "cNrGA+worst_first", "cNrGA+random-descent", "cNrGA/CM/LRU+triangular"}


def test_the_reports_config_makes_the_same_runs(home):
    text = cnrga("report", "results", "--format", "markdown", cwd=home).stdout
    config = "\n".join(line[4:] for line in text[text.index("    name: c") :].splitlines() if line.startswith("    "))
    assert len(yaml.safe_load(config)["algorithms"]) == 6
    write(home, {"again.yaml": config})
    assert "already" in cnrga("run", "again.yaml", cwd=home).stderr


def test_an_edit_to_the_rules_is_noticed_and_can_be_accepted(home, tmp_path):
    home = write(shutil.copytree(home, tmp_path / "home"), {"rules.py": RULES + "# a note\n"})
    message = cnrga("run", "c.yaml", cwd=home, status=2).stderr
    assert "rules.py, used by cnrga, has changed" in " ".join(message.split())
    accepted = "".join(
        line.rstrip().removesuffix("}") + ", fingerprint: note}\n" if "rules.py" in line else line
        for line in ON_A_SUITE.splitlines(keepends=True)
    )
    cnrga("run", "c.yaml", cwd=write(home, {"c.yaml": accepted}))


def test_a_cluster_gives_the_same_runs(home, cluster):
    cluster.add_workers(1)
    write(home, {"one.yaml": ON_A_SUITE.replace("seeds: 6", "seeds: 1")})
    cnrga("run", "one.yaml", "--scheduler", cluster.address, "--out", "dask", cwd=home)
    on_dask = results_in(home / "dask")
    assert len(on_dask) == 6
    here = results_in(home / "results/c")
    assert on_dask == {file: here[file] for file in on_dask}


def test_diagnostics_change_no_result_and_are_added_to_finished_runs(home, tmp_path):
    before = results_in(home / "results/c")
    home = write(shutil.copytree(home, tmp_path / "home"), {"c.yaml": ON_A_SUITE + "diagnostics: true\n"})
    assert "36 finished runs again" in cnrga("run", "c.yaml", "--jobs", 1, cwd=home).stderr
    assert without(results_in(home / "results/c"), *MEASURES) == before
    frame = load_results(home / "results")
    assert frame.loc[frame["status"] == "done", [*MEASURES]].drop(columns="mutation_step").notna().all().all()
    cnrga("report", "results", "--out", "inside", "--format", "html", cwd=home)
    page = (home / "inside/report.html").read_text(encoding="utf-8")
    for title in ("Inside the runs", "Repeats", "Diversity", "Mean depth", "Mutation step", "against the leaves"):
        assert title in page


def test_workers_and_a_resumed_journal_give_the_same_runs(tmp_path):
    """The checkpoints split generations, so the workers are given points ahead of the archive."""
    config = f"{OWN}{ALGORITHMS}diagnostics: true\nmax_fes: "
    write(tmp_path, {"rules.py": RULES, "c.yaml": config + "[750, 1250]", "half.yaml": config + "750"})
    cnrga("run", "c.yaml", "--out", "plain", "--jobs", 1, cwd=tmp_path)
    cnrga("run", "half.yaml", "--out", "resumed", "--workers", 2, cwd=tmp_path)
    cnrga("run", "c.yaml", "--out", "resumed", "--workers", 2, cwd=tmp_path)
    assert results_in(tmp_path / "plain") == results_in(tmp_path / "resumed")


def test_workers_never_credit_a_value_to_another_point(tmp_path):
    config = f"{OWN}max_fes: 1250\nworkers: 2\nalgorithms: [{{name: cnrga, mutation: 'rules.py:unrepeatable'}}]"
    done = cnrga("run", "c.yaml", cwd=write(tmp_path, {"rules.py": RULES, "c.yaml": config}), status=1)
    assert "draw its random numbers from `rng`" in " ".join(done.stderr.split())


def test_the_measures_are_those_that_the_journal_gives(tmp_path):
    algorithms = "[{name: lru, memory_threshold: 20, population: 10}, {name: rga, population: 20}, cnrga]"
    config = f"{OWN}max_fes: 3000\ndiagnostics: true\nalgorithms: {algorithms}"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"rules.py": RULES, "c.yaml": config}))
    for label, population, has_repeats in (("cnrga-lru", 10, True), ("rga", 20, True), ("cnrga", 100, False)):
        rows = journal_rows(tmp_path / f"results/c/journals/{label}/p_D2_seed1.csv")
        points = [(float(row["x0"]), float(row["x1"])) for row in rows]
        checkpoints = read_csv(tmp_path / f"results/c/runs/{label}/p_D2_seed1.csv")
        for row in checkpoints:
            spent = int(row["evaluations"])
            assert int(row["repeats"]) == spent - len({*points[:spent]})
            end = spent - spent % population or spent
            generation = np.array(points[max(0, end - population) : end])
            assert float(row["diversity"]) == pytest.approx(np.mean(generation.std(axis=0) / [2, 4]), abs=1e-15)
        assert bool(int(checkpoints[-1]["repeats"])) == has_repeats
        assert bool(checkpoints[-1]["mean_depth"]) == (label != "rga")


def test_the_step_is_the_distance_from_a_revisit_to_its_mutant(tmp_path):
    code = """
class Same:
    def __init__(self, bounds, rng): pass
    def ask(self): return np.array([[0.5, 1.0]] * 10)
    def tell(self, points, values): pass
"""
    config = (
        f"{OWN}max_fes: 100\ndiagnostics: true\nalgorithms: [{{name: 'rules.py:Same', label: s, non_revisiting: full}}]"
    )
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"rules.py": RULES + code, "c.yaml": config}))
    rows = journal_rows(tmp_path / "results/c/journals/s/p_D2_seed1.csv")
    steps = [np.hypot((float(row["x0"]) - 0.5) / 2, (float(row["x1"]) - 1) / 4) for row in rows]
    first, *checkpoints = read_csv(tmp_path / "results/c/runs/s/p_D2_seed1.csv")
    assert (first["evaluations"], first["mutation_step"]) == ("1", "")
    since = 1
    for row in checkpoints:
        assert float(row["mutation_step"]) == pytest.approx(np.mean(steps[since : int(row["evaluations"])]))
        since = int(row["evaluations"])


def test_cnrbo_and_the_designs_of_x0_have_diagnostics_too(tmp_path):
    problem = OWN.replace("batch: true", "x0: [[0, 1], [1, 1], [0.5, 2]]")
    config = f"{problem}max_fes: 12\ndiagnostics: true\nalgorithms: [cnrbo, {{name: rga, population: 4}}]"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"rules.py": RULES, "c.yaml": config}))
    for label in ("cnrbo", "rga"):
        points = [
            (row["x0"], row["x1"]) for row in journal_rows(tmp_path / f"results/c/journals/{label}/p_D2_seed1.csv")
        ]
        checkpoints = {
            int(row["evaluations"]): row for row in read_csv(tmp_path / f"results/c/runs/{label}/p_D2_seed1.csv")
        }
        assert int(checkpoints[12]["repeats"]) == 12 - len({*points})
        assert float(checkpoints[3]["diversity"]) == pytest.approx(
            (np.std([0, 1, 0.5]) / 2 + np.std([1, 1, 2]) / 4) / 2
        )


@pytest.mark.parametrize(
    ("entry", "status", "message"),
    [
        ("{name: cnrga, pruning: rules.py:twice}", 1, "pruning: twice returned the index 0 more than once"),
        ("{name: cnrga, pruning: rules.py:triangular}", 2, "triangular must be a function of (leaves, rng)"),
        ("{name: cnrga, mutation: rules.py:triangle}", 2, "triangular"),
        ("{name: cnrga, mutation: uniform}", 2, "file.py:name"),
        ("{name: rga, pruning: lru}", 2, "inside non_revisiting"),
        ("{name: lru, pruning: random}", 2, "choose cnrga"),
        ("{name: rga, non_revisiting: {pruning: full, memory_threshold: 9}}", 2, "no effect"),
        ("{name: lru, fingerprint: a}", 2, "names none"),
    ],
)
def test_a_mistake_is_named(tmp_path, entry, status, message):
    config = f"functions: 1\ndimension: 2\nmax_fes: 300\nmemory_threshold: 20\nalgorithms: [{entry}]"
    done = cnrga("run", "c.yaml", cwd=write(tmp_path, {"rules.py": RULES, "c.yaml": config}), status=status)
    assert message in " ".join(done.stderr.split())


def test_rules_and_thresholds_can_be_swept_and_the_report_draws_the_price_of_memory(tmp_path):
    sweep = "{pruning: [lru, 'rules.py:worst_first'], memory_threshold: [20, 100, 500]}"
    config = (
        f"functions: 1\ndimension: 2\nmax_fes: 1000\ndiagnostics: true\nalgorithms: [{{name: cnrga, sweep: {sweep}}}]"
    )
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"rules.py": RULES, "c.yaml": config}))
    assert len(results_in(tmp_path / "results/c")) == 6
    cnrga("report", "results", "--out", "report", "--format", "markdown", cwd=tmp_path)
    assert (tmp_path / "report/figures/c-d2-inside-memory-threshold.png").exists()
