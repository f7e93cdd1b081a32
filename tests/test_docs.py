"""The docs' examples, run as a reader would. A block that opens with a comment like `# model.py` is that file.

A block of CSV is what the reader has made of the one table in the folder.
"""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from support import ROOT, cnrga, journal_rows, program, read_csv, write

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def follow(page, folder, shell=True):
    """Returns how many blocks were run. A page's Python blocks are one script."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script, count = "", 0

    def run(*command):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    for language, block in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8")):
        if named := re.match(r"[#%] (\w+\.(?:py|yaml|toml|tex))\n", block):
            (folder / named[1]).write_text(block)
        elif language == "csv":
            (table,) = folder.glob("*.csv")
            table.write_text(block, encoding="utf-8")
        elif language == "python":
            script, count = script + block, count + 1
        elif language == "sh" and shell:
            run("sh", "-ec", block)
            count += 1
    run(sys.executable, "-c", script)
    return count


def lightest_spring(most_stress):
    """For each wire and number of turns, the least coil that travels far enough."""
    wire, turns = np.meshgrid(np.arange(10, 31) / 10, np.arange(2, 16))
    coil = np.maximum((13 * 79e3 * wire**4 / (8 * 45 * turns)) ** (1 / 3), 6)
    wahl = (4 * coil - wire) / (4 * coil - 4 * wire) + 0.615 * wire / coil
    holds = (wahl * 8 * 45 * coil / (np.pi * wire**3) <= most_stress) & (wire + coil <= 25)
    return (7.85e-3 * np.pi**2 / 4 * (turns + 2) * coil * wire**2)[holds].min()


def lightest_stock_spring():
    """Of all designs, the lightest that travels far enough in the cold and stands the overload."""
    wire, coil, turns = np.meshgrid([1, 1.25, 1.4, 1.6, 1.8, 2, 2.5, 3], np.arange(6, 31), np.arange(2, 16))
    wahl = (4 * coil - wire) / (4 * coil - 4 * wire) + 0.615 * wire / coil
    holds = (wahl * 8 * 55 * coil / (np.pi * wire**3) <= 550) & (wire + coil <= 25)
    holds &= (8 * 45 * coil**3 * turns / (82e3 * wire**4) >= 13) & (357e3 * wire / (turns * coil**2) >= 100)
    return (7.85e-3 * np.pi**2 / 4 * (turns + 2) * coil * wire**2)[holds].min()


@pytest.mark.slow
def test_the_tutorial_finds_the_lightest_springs_and_compiles_nothing(tmp_path, monkeypatch):
    write(tmp_path, {"barred/numba.py": "raise ImportError"})
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "barred"))
    assert follow("docs/tutorial.md", tmp_path) == 7
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    shown = map(float, re.search(r"from\s(\S+) g to (\S+) g", page).groups())
    for name, stress, mass in zip(("spring", "stronger"), (550, 700), shown, strict=True):
        cells = read_csv(tmp_path / f"{name}-report/tables.csv")
        assert (cells[0]["table"], cells[0]["row"]) == ("Best design for spring", "value")
        # cNrBO's run differs between machines, and may end a wire or a turn away.
        found = [float(cells[0]["value"]), mass]
        assert found == pytest.approx([lightest_spring(stress)] * 2, rel=0.08)
    assert len(journal_rows(tmp_path / "results/stronger/journals/cnrbo/spring_D3_seed1.csv")) == 30

    first, later = (
        [(row["wire"], row["coil"], row["turns"]) for row in journal_rows(path)]
        for name in ("spring", "tradeoff")
        for path in tmp_path.glob(f"results/{name}/journals/cnrbo/*.csv")
    )
    assert len({*first, *later}) == 90
    front = read_csv(tmp_path / "tradeoff-report/front.csv")
    assert "0" in {row["evaluation"] for row in front}
    assert float(front[0]["travel"]) < 5
    assert float(front[-1]["travel"]) > 30

    cells = read_csv(tmp_path / "stock-report/tables.csv")
    assert float(re.search(r"a mass of (\S+) g", page)[1]) == pytest.approx(lightest_stock_spring(), abs=0.005)
    assert float(cells[0]["value"]) == pytest.approx(lightest_stock_spring(), rel=0.08)
    assert [cell["value"] for cell in cells if cell["column"] == "governing case"][:2] == ["cold", "overload"]
    assert min(float(cell["value"]) for cell in cells if cell["column"] == "margin") >= 0


@pytest.mark.slow
def test_the_lab_walkthrough_adds_to_the_readers_table_and_reports_her_best_loaf(tmp_path):
    assert follow("docs/by-hand.md", tmp_path) == 3
    rows = read_csv(tmp_path / "bakes.csv")
    assert [row["volume (ml)"] for row in rows] == ["1480", "1210", "1530", "", "1560", "", "", "", ""]
    assert rows[1]["notes"] == "pale crust"
    assert len({(row["heat (°C)"], row["leaven"], row["starter (%)"]) for row in rows}) == 9
    best = read_csv(tmp_path / "report/tables.csv")[0]
    assert float(best["value"]) == 1560


def test_the_help_the_package_and_the_readme_say_the_same_of_cnrga():
    description = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["description"]
    assert description in " ".join(cnrga("--help").stdout.split())
    assert description in " ".join(PAGES[0].read_text(encoding="utf-8").split())


@pytest.mark.slow
def test_the_page_on_several_objectives(tmp_path):
    assert follow("docs/fronts.md", tmp_path) == 1


@pytest.mark.slow
def test_a_users_own_optimizer(tmp_path):
    assert follow("docs/own-optimizer.md", tmp_path) == 4
    assert len(list(tmp_path.glob("results/loop/runs/*/*.csv"))) == 10
    rows = [read_csv(path)[-1] for path in tmp_path.glob("results/mine/runs/MyOptimizer*/*.csv")]
    assert len(rows) == 10
    assert {row["algorithm"] for row in rows if int(row["mutations"])} == {"MyOptimizer+lru"}


@pytest.mark.slow
def test_the_comparison_ends_with_a_table_in_a_paper(tmp_path):
    program("pdflatex")
    assert follow("docs/comparing.md", tmp_path) == 5
    text = subprocess.run([program("pdftotext"), "-layout", tmp_path / "paper.pdf", "-"], capture_output=True).stdout
    assert b"Ours" in text
    assert b"Nelder-Mead" in text
    rows = [row for row in read_csv(tmp_path / "report/results.csv") if row["dimension"] == "5"]
    assert {row["runs"] for row in rows} == {"15"}
    assert {row["algorithm"] for row in rows} == {"Ours", "cnrga-lru", "ipop", "Nelder-Mead"}


@pytest.mark.slow
def test_a_pruning_rule_ends_as_a_paired_table_and_a_figure_in_a_paper(tmp_path):
    program("pdflatex")
    assert follow("docs/own-rules.md", tmp_path) == 3
    text = subprocess.run([program("pdftotext"), "-layout", tmp_path / "paper.pdf", "-"], capture_output=True).stdout
    assert b"paired" in text
    assert re.search(rb"worst[\d.]+(\d/\d/\d){4}", text.replace(b" ", b""))
    assert b"repeats" in text  # Only the figure's axes have that word.


@pytest.mark.slow
def test_the_dataframe_example_ranks_infeasible_runs_last(tmp_path):
    """Greedy finds the smaller error, by breaking the constraint."""
    code = "def cost(x): return x[0], [0.5 - x[0]]\n"
    code += "def greedy(fun, bounds, max_fes, rng): fun([0.4])\ndef safe(fun, bounds, max_fes, rng): fun([0.9])\n"
    problem = "{name: p, objective: m.py:cost, bounds: [[0, 1]], constraints: [g], optimum_value: 0.5}"
    config = f"problems: [{problem}]\nmax_fes: 1\nalgorithms: [m.py:greedy, m.py:safe]"
    cnrga("run", "quick.yaml", cwd=write(tmp_path, {"m.py": code, "quick.yaml": config}))
    example = re.search(r"(?s)runs = load_results.*?(?=```)", (ROOT / "docs/python.md").read_text(encoding="utf-8"))[0]
    command = [sys.executable, "-c", f"from cnrga_cli import load_results\n{example}"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert printed.index("safe") < printed.index("greedy")
    assert "safe has the best mean" in cnrga("report", "results", cwd=tmp_path).stdout


def test_the_readmes_table_is_that_of_the_reference_results():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| f\d+ \|.*", readme)
    assert len(rows) >= 3
    assert set(rows) <= set((ROOT / "results/reference/report.md").read_text(encoding="utf-8").splitlines())


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/calibration.md", "docs/cases.md"])
def test_python_examples(page, tmp_path):
    assert follow(page, tmp_path, shell=False) > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
