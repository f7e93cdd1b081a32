"""The rooms of the package, and the one way in which imports go between them."""

import ast
import graphlib
import subprocess
import sys

from support import ROOT

PACKAGE = ROOT / "cnrga_cli"
ROOMS = ["cli", "report", "experiment", "run", "problems", "evaluation", "core", "design"]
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
    """The few files beside the rooms lie below them all."""
    room = module.split(".")[1]
    return ROOMS.index(room) if room in ROOMS else len(ROOMS)


def test_every_folder_is_a_known_room():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ROOMS)


def test_imports_go_down_the_rooms():
    assert [(module, used) for module in MODULES for used in imports(module) if depth(used) < depth(module)] == []


def test_there_is_no_import_circle():
    order = graphlib.TopologicalSorter({module: imports(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)


def test_design_and_evaluation_import_without_numba():
    modules = [module for module in MODULES if module.split(".")[1] in ("design", "evaluation")]
    code = f"import sys; sys.modules['numba'] = sys.modules['llvmlite'] = None; import {', '.join(modules)}"
    assert "cnrga_cli.design.variables" in modules
    subprocess.run([sys.executable, "-c", code], check=True)
