"""The order of the packages, and the one way in which imports go between them."""

import ast
import graphlib
import re
import subprocess
import sys
from collections import Counter

import pytest

from support import ROOT

PACKAGE = ROOT / "cnrga_cli"
ORDER = [
    *("cli", "report", "config", "experiment", "run", "calibration", "storage", "simulator", "workers"),
    *("cnrbo", "core", "suites", "problem", "gp", "compiled", "tables"),
]
UPGRADE = "cnrga_cli.storage.upgrade"
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
    if not path.name.startswith("__")
}


def imports(module):
    """All of them, also those inside functions and for type checkers."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
    return names & set(MODULES)


def depth(module):
    """The few files beside the packages lie below them all. So does `upgrade`, which every reader may need."""
    package = module.split(".")[1]
    return ORDER.index(package) if package in ORDER and module != UPGRADE else len(ORDER)


def importers_of(library):
    pattern = re.compile(rf"(?m)^\s*(from|import) {library}\b")
    return {module for module, path in MODULES.items() if pattern.search(path.read_text(encoding="utf-8"))}


def test_every_package_has_its_place_in_the_order_and_a_folder_of_tests():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ORDER)
    assert {path.parent.name for path in ROOT.glob("tests/*/test_*.py")} == set(ORDER)


def test_the_manual_has_the_same_order():
    text = (ROOT / "docs/development.md").read_text(encoding="utf-8")
    assert re.findall(r"(?m)^\| `(\w+)` \|", text.partition("## Layout")[2].partition("\n## ")[0]) == ORDER


@pytest.mark.slow
def test_a_package_imports_only_from_those_below_it():
    assert [(module, used) for module in MODULES for used in imports(module) if depth(used) < depth(module)] == []


def test_nothing_below_config_knows_yaml():
    assert {module.split(".")[1] for module in importers_of("yaml")} == {"config", "report"}


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in MODULES.values())
    names = Counter(node.name.lstrip("_") for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.slow
def test_there_is_no_import_circle():
    order = graphlib.TopologicalSorter({module: imports(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)


def test_what_reads_and_stores_a_problem_imports_without_numba():
    modules = [module for module in MODULES if module.split(".")[1] in ("problem", "simulator", "storage", "tables")]
    code = f"import sys; sys.modules['numba'] = sys.modules['llvmlite'] = None; import {', '.join(modules)}"
    assert "cnrga_cli.problem.variables" in modules
    subprocess.run([sys.executable, "-c", code], check=True)
