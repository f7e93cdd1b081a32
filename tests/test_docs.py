"""The docs' examples, run as a reader would. A block that opens with a comment like `# model.py` is that file."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from support import ROOT, read_csv

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def follow(page, folder, shell=True):
    """Returns how many blocks were run. A page's Python blocks are one script."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script, count = "", 0

    def run(*command):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    for language, block in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8")):
        if named := re.match(r"# (\w+\.(?:py|yaml|toml))\n", block):
            (folder / named[1]).write_text(block)
        elif language == "python":
            script, count = script + block, count + 1
        elif language == "sh" and shell:
            run("sh", "-ec", block)
            count += 1
    run(sys.executable, "-c", script)
    return count


def test_the_tutorial(tmp_path):
    assert follow("docs/tutorial.md", tmp_path) == 4
    cells = read_csv(tmp_path / "spring-report/tables.csv")
    best = {cell["row"]: cell["value"] for cell in cells if cell["column"] == "at this design"}
    assert cells[0]["table"] == "Best design for spring"
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    design, shown = (
        yaml.safe_load(re.search(r"Exact values\n  x0: (.*)", page)[1]),
        re.search(r"value of (\S+)\.", page),
    )
    weight, limits = runpy.run_path(str(tmp_path / "model.py"))["cost"](design)
    assert (float(shown[1]), max(limits) <= 0) == (pytest.approx(weight, rel=1e-5), True)
    # cNrBO's run differs between machines. The third best wire, turns and alloy are 2.5% heavier.
    assert float(best["value"]) == pytest.approx(weight, rel=0.03)
    assert len(list(tmp_path.glob("results/simulated/evaluations/*/*/*"))) <= 1


def test_a_users_own_optimizer(tmp_path):
    assert follow("docs/own-optimizer.md", tmp_path) == 4
    assert len(list(tmp_path.glob("results/loop/runs/*/*.csv"))) == 20
    rows = [read_csv(path)[-1] for path in tmp_path.glob("results/mine/runs/MyOptimizer*/*.csv")]
    assert len(rows) == 20
    assert {row["algorithm"] for row in rows if int(row["mutations"])} == {"MyOptimizer+lru"}


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/cnrbo.md"])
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
