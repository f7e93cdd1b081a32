"""Conditional variables, and logic in rules."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnrga_cli import CNrBO, load_evaluations, minimize
from cnrga_cli.problem.bounds import read_variables
from cnrga_cli.problem.rules import read_rule
from cnrga_cli.problem.variables import Variables

from support import ALGORITHMS, cnrga, recording, write

GRID = {
    "wood": {"choices": ["ash", "oak", "red  elm"]},
    "n": {"low": 0, "high": 0.3, "step": 0.1},
    "size": {"choices": [8, 2, 4]},
    "ribs": (False, True),
}
ATOMS = ["wood == 'oak'", '"red  elm" != wood', "n == 0.2", "n != 0.1", "size > 3", "size == 2", "size != 4", "ribs"]
ATOMS += ["ribs == false", "0 < n <= 0.2", "10 * n + 1 < size"]
STATEMENTS = st.recursive(
    st.sampled_from(ATOMS),
    lambda parts: (
        st.builds("({} {} {})".format, parts, st.sampled_from(["and", "or"]), parts) | parts.map("not {}".format)
    ),
    max_leaves=5,
)
VALUES = {"wood": ["ash", "oak", "red  elm"], "n": [0, 0.1, 0.2, 0.3], "size": [8, 2, 4], "ribs": [False, True]}
DESIGNS = [dict(zip(VALUES, values, strict=True)) for values in product(*VALUES.values())]


def in_python(text, design):
    return bool(eval(text, {"false": False}, design))


@pytest.mark.slow
@settings(max_examples=80, derandomize=True)
@given(STATEMENTS)
def test_logic_holds_where_python_says_so_also_when_read_back_from_a_manifest(text):
    variables = read_variables(GRID)
    ruled = replace(variables, rules=(read_rule(text, variables.items),))
    conditional = read_variables(GRID | {"extra": {"low": 0, "high": 1, "when": text}})
    stored = Variables.of_settings(conditional.settings, 5)
    for design in DESIGNS:
        numbers = variables.design(design)
        assert (not ruled.broken_rule(numbers)) == in_python(text, design)
        assert (4 in conditional.active_places([*numbers, 0.1])) == in_python(text, design)
        assert (4 in stored.active_places([*numbers, 0.1])) == in_python(text, design)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["cnrbo", "cnrma", "rga", "lhs"])
def test_no_design_breaks_a_rule_on_choices(algorithm):
    variables = {"leaven": {"choices": ["yeast", "sourdough", "soda"]}, "heat": (150, 250), "time": (0, 1)}
    rules = ["leaven == 'yeast' or heat >= 200", "not (leaven == 'soda')"]
    seen, fun = recording(lambda x: x["heat"] + x["time"] - 60 * (x["leaven"] == "sourdough"))
    result = minimize(fun, variables, rules=rules, algorithm=algorithm, max_fes=30, seed=1)
    assert len(seen) == 30
    assert all(in_python(rule, design) for rule in rules for design in seen)
    assert {design["leaven"] for design in seen} == {"yeast", "sourdough"}
    assert algorithm != "cnrbo" or result.fun == pytest.approx(140, abs=0.01)


def tree(first, second):
    """`grain` depends on `plies`, which is itself conditional. They are listed against their order."""
    return {
        "grain": {"choices": ["long", "cross"], "when": f"plies > {second}"},
        "plies": {"low": 1, "high": 3, "step": 1, "when": first},
        "wood": {"choices": ["ash", "oak", "elm"]},
        "coats": {"low": 1, "high": 4, "step": 3, "scale": "log", "when": "wood == 'elm'"},
    }


@pytest.mark.slow
@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.sampled_from([*ALGORITHMS, "cnrbo", "nsga2", "lhs"]),
    st.sampled_from(["wood == 'oak'", "wood != 'oak'"]),
    st.integers(0, 3),
    st.sampled_from([[], ["wood != 'ash'"], ["plies <= 2"]]),
    st.integers(0, 1000),
)
def test_each_design_is_paid_for_exactly_once(algorithm, first, second, rules, seed):
    wanted = set()
    for wood, plies, grain, coats in product(["ash", "oak", "elm"], [1, 2, 3], ["long", "cross"], [1, 4]):
        has_plies = in_python(first, {"wood": wood})
        design = {"grain": grain if has_plies and plies > second else "long", "plies": plies if has_plies else 2}
        design |= {"wood": wood, "coats": coats if wood == "elm" else 1}
        if all(in_python(rule, design) for rule in rules):
            wanted.add(tuple(design.values()))
    seen, fun = recording(lambda x: x["plies"] + x["coats"])
    result = minimize(fun, tree(first, second), rules=rules, algorithm=algorithm, max_fes=60, seed=seed)
    assert sorted(tuple(design.values()) for design in seen) == sorted(wanted)
    assert result.nfev == len(wanted)
    assert rules or read_variables(tree(first, second)).count == len(wanted)


BREAD = {
    "leaven": {"choices": ["yeast", "sourdough"]},
    "starter": {"low": 1, "high": 100, "scale": "log", "when": "leaven == 'sourdough'"},
}


@pytest.mark.parametrize("algorithm", ["cnrbo", "cnrga-lru", "cnrma", "lshade", "cmaes"])
def test_a_branch_with_no_variable_is_tried_once_however_good_it_is(algorithm):
    seen, fun = recording(lambda x: 0 if x["leaven"] == "yeast" else x["starter"])
    minimize(fun, BREAD, algorithm=algorithm, max_fes=30, seed=1)
    assert [design["starter"] for design in seen if design["leaven"] == "yeast"] == [10]
    assert len({design["starter"] for design in seen}) >= 29


def test_a_given_design_may_lack_an_inactive_variable_or_have_any_value_for_it(tmp_path):
    (tmp_path / "old.csv").write_text("leaven,starter,value\nyeast,n/a,5\nsourdough,3,7\n")
    for x0, paid in (({"leaven": "yeast"}, 1), ([["yeast", 999], ["yeast", 2]], 1), (tmp_path / "old.csv", 0)):
        seen, fun = recording(lambda x: x["starter"])
        minimize(fun, BREAD, algorithm="cnrma", x0=x0, max_fes=20, seed=1)
        assert sum(design["leaven"] == "yeast" for design in seen) == paid
    with pytest.raises(ValueError, match="starter is missing"):
        CNrBO(BREAD).tell([{"leaven": "sourdough"}], [1])


@pytest.mark.parametrize(
    ("when", "cause"),
    [
        ("starter > 5", "circle: starter needs starter"),
        ("rest > 5", "circle: (starter needs rest needs starter|rest needs starter needs rest)"),
        ("leaven == 'sordough'", "starter: when.*unknown choice 'sordough'"),
        ("leaven == yeast", "Put a choice in quotes"),
        ("leaven < 'yeast'", "by == or !="),
        ("leaven", "not true or false"),
        ("heat == 200", "heat is real"),
        ("__import__('os')", "unknown function"),
        (3, "when: expected text"),
    ],
)
def test_a_bad_condition_is_refused(when, cause):
    variables = BREAD | {"heat": (150, 250), "rest": {"low": 0, "high": 9, "when": "starter < 50"}}
    with pytest.raises(ValueError, match=cause):
        CNrBO(variables | {"starter": {"low": 1, "high": 100, "when": when}})


CONFIG = """\
max_fes: 25
problems:
  - name: bread
    objective: model.py:bake
    variables:
      heat: [150, 250]
      leaven: {choices: [yeast, sourdough]}
      starter: {low: 5, high: 30, when: "leaven == 'sourdough'"}
    objectives: {%s}
"""
MODEL = """\
def bake(x):
    burnt = (x["heat"] - 210) ** 2 / 100
    return {"burnt": burnt + (x["leaven"] == "sourdough") * (20 + x["starter"]), "cost": x["heat"]}
"""


@pytest.mark.slow
@pytest.mark.parametrize("objectives", ["burnt: min", "burnt: min, cost: min"])
def test_a_report_says_nothing_of_an_inactive_variable(tmp_path, objectives):
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": CONFIG % objectives, "model.py": MODEL}))
    report = cnrga("report", "results/c", "--out", "r", cwd=tmp_path).stdout
    assert "yeast" in report
    assert "starter" not in report
    made = load_evaluations(tmp_path / "results/c")
    assert {*made.leaven} == {"yeast", "sourdough"}
    assert np.isnan(made.starter).tolist() == (made.leaven == "yeast").tolist()
