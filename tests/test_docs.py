"""The docs' examples, run as a reader would. A block that opens with a comment like `# model.py` is that file."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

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
        if named := re.match(r"# (\w+\.(?:py|yaml))\n", block):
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
    best = {c["row"]: float(c["value"]) for c in cells if (c["table"], c["column"]) == ("Best points found", "value")}
    assert 0.012665 < best["spring, L-SHADE"] < 0.0127 < best["spring, cNrGA/CM/LRU"]
    assert len(list(tmp_path.glob("results/external/runs/*/*.csv"))) == 1


def test_a_users_own_optimizer(tmp_path):
    assert follow("docs/own-optimizer.md", tmp_path) == 4
    assert len(list(tmp_path.glob("results/loop/runs/*/*.csv"))) == 20
    rows = [read_csv(path)[-1] for path in tmp_path.glob("results/mine/runs/MyOptimizer*/*.csv")]
    assert len(rows) == 20
    assert {row["algorithm"] for row in rows if int(row["mutations"])} == {"MyOptimizer+lru"}


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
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
