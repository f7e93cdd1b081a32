"""Rules: how they are read, and that no design which breaks one is evaluated."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnrga_cli import CNrBO, minimize
from cnrga_cli.core.registry import find_algorithm
from cnrga_cli.errors import InputError
from cnrga_cli.problem.bounds import read_variables
from cnrga_cli.problem.rules import read_rule

from support import ALGORITHMS, cnrga, journal_rows, recording, write

ABC = {"a": (-5, 5), "b": (-5, 5), "c d": (-5, 5)}
PYTHON = {name: getattr(math, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "pi")}


def stated(rule):
    """Without the search for a design that obeys it."""
    variables = read_variables(ABC)
    return replace(variables, rules=(read_rule(rule, variables.items),))


def joined(parts):
    return (
        st.tuples(parts, st.sampled_from(["+", " - ", "*", " / ", "**"]), parts).map("".join)
        | st.builds("{}({})".format, st.sampled_from(["", "-", "abs", *list(PYTHON)[:-1]]), parts)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), parts, parts)
        | parts.map("-{}".format)
    )


TERMS = st.recursive(st.sampled_from(["a", "b", "`c d`", "pi", "2.0", "0.5", "1e-1", "3."]), joined, max_leaves=6)
RELATIONS = st.sampled_from(["<", "<=", ">", ">="])


@pytest.mark.slow
@settings(max_examples=300)
@given(TERMS, RELATIONS, TERMS, st.lists(st.floats(-5, 5, allow_subnormal=False), min_size=3, max_size=3))
def test_a_rule_holds_exactly_where_python_says_so(left, relation, right, design):
    """A subnormal number has so few digits that it counts as a short decimal, where round-off decides nothing."""
    rule, names = f"a + {left} {relation} {right}", dict(zip("abc", design, strict=True))
    try:
        sides = [eval(side.replace("`c d`", "c"), {**PYTHON, **names}) for side in rule.split(f" {relation} ")]
        powers = "**" in rule and any(isinstance(side, complex) for side in sides)
        # Python lets round-off decide 1 + 0.1 - 1 <= 0.1, and a rule does not.
        if 0 < abs(sides[0] - sides[1]) < 1e-14:
            return
        holds = not powers and eval(f"x {relation} y", dict(zip("xy", sides, strict=True)))
    except (ArithmeticError, ValueError, TypeError):
        holds = False
    # Python can go through a complex number and come back, where a rule has no value.
    if not (holds and "**" in rule and "abs" in rule):
        assert (not stated(rule).broken_rule(design)) == holds


def test_round_off_does_not_decide_a_rule_on_short_decimals():
    assert not stated("a + 0.1 - a <= 0.1").broken_rule([1.0, 0.0, 0.0])


FOREIGN = [*"[]{}'\"%&|^~@:;=!\\#$?", "//", "<<", " if ", " and ", " not ", " in ", ".real", "1j", "0x1", " z "]


@settings(max_examples=200)
@given(TERMS, st.sampled_from([*FOREIGN, " lambda ", "__import__(a)", " True ", "\0"]), TERMS)
def test_any_other_word_is_refused(left, foreign, right):
    with pytest.raises(InputError):
        stated(f"a < ({left}){foreign}({right})")


@given(st.text("ab12.e+-*/()<>=,` \nminax", max_size=12))
def test_any_text_is_refused_or_else_is_a_comparison_in_python_too(text):
    try:
        stated(text)
    except InputError:
        return
    assert re.search("[<>]|==", text)
    compile(" ".join(re.sub(r"\b0+(?=\d)", "", text.replace("`", " ")).split()), "", "eval")


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("a < bb", "unknown variable 'bb'"),
        ("a + b", "expected a comparison"),
        ("a^2 < b", r"\*\*"),
        ("a * b == 1", "must be linear"),
        ("a + b > 11", "no design was found"),
        ("1 < 2", "names no variable"),
        ("(" * 21 + "a" + ")" * 21 + " < 1", "nested over the limit"),
        ("-" * 300 + "a < 1", "nested over the limit"),
        ("a + " * 600 + "a < 1", "2,000 characters"),
        ("9 ** 9 ** 9 ** 9 < a", "no design was found"),
    ],
    ids=lambda each: each[:20],
)
def test_a_bad_rule_is_refused_before_any_call(rule, cause):
    with pytest.raises(ValueError, match=cause):
        minimize(pytest.fail, ABC, rules=[rule], max_fes=9)


KINDS = [(0.5, 4), {"low": 1, "high": 4, "step": 1}, {"low": 0.1, "high": 4, "scale": "log"}, {"choices": [3, 1, 4]}]
RULES = {
    "a < b": lambda a, b, c: a < b,
    "a + b + c <= 5": lambda a, b, c: a + b + c <= 5,
    "a * b >= 3 * c": lambda a, b, c: a * b >= 3 * c,
    "abs(a - c) > 1.5": lambda a, b, c: abs(a - c) > 1.5,
    "1 <= b / c <= 3.5": lambda a, b, c: 1 <= b / c <= 3.5,
}


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "cnrbo"])
@settings(max_examples=6)
@given(st.tuples(*[st.sampled_from(KINDS)] * 3), st.sampled_from([*RULES]), st.integers(0, 99))
def test_no_design_that_breaks_a_rule_is_evaluated(algorithm, kinds, rule, seed):
    seen, fun = recording(lambda x: math.sin(seed * x["a"]) - x["c"] + x["b"])
    budget, variables = 14 if algorithm == "cnrbo" else 60, dict(zip("abc", kinds, strict=True))
    small = {"population": 10, "swarm": 10, "population_factor": 4}
    small = {p.name: small[p.name] for p in find_algorithm(algorithm).own_parameters if p.name in small}
    result = minimize(fun, variables, rules=[rule], algorithm=algorithm, max_fes=budget, seed=seed, **small)
    assert all(RULES[rule](**x) for x in seen)
    assert len(seen) == result.nfev
    assert result.nfev == budget or "No untried design" in result.message


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "budget"), [("cnrbo", 60), ("cnrma", 2000)])
def test_six_weights_that_sum_to_one(algorithm, budget):
    # The last weight ends at 0, and each of the others 0.04 below its wish.
    wishes, names = np.array([0.3, 0.1, 0.25, 0.05, 0.5, -0.2]), [f"w{d}" for d in range(6)]
    seen, fun = recording(lambda x: ((np.array([*x.values()]) - wishes) ** 2).sum())
    options = {"rules": [" + ".join(names) + " == 1"], "algorithm": algorithm, "max_fes": budget, "seed": 1}
    assert minimize(fun, dict.fromkeys(names, (0, 1)), **options).fun == pytest.approx(5 * 0.04**2 + 0.04, abs=1e-4)
    assert [sum(x.values()) for x in seen] == pytest.approx([1] * budget, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "budget"), [("cnrbo", 60), ("cnrma", 5000)])
def test_ten_variables_in_ascending_order(algorithm, budget):
    wishes = np.array([0, 1, 2, 3, 5, 4, 6, 7, 8, 9]) / 10 + 0.05
    seen, fun = recording(lambda x: ((x - wishes) ** 2).sum())
    rule = " < ".join(f"x{d}" for d in range(10))
    result = minimize(fun, [(0, 1)] * 10, rules=[rule], algorithm=algorithm, max_fes=budget, seed=1)
    assert (result.fun, (np.diff(seen) > 0).all()) == (pytest.approx(2 * 0.05**2, abs=1e-4), True)


@pytest.mark.parametrize("algorithm", ["cnrbo", "cnrma", "cnrga"])
def test_a_small_grid_ends_when_each_design_that_obeys_was_tried_once(algorithm):
    seen, fun = recording(sum)
    minimize(fun, [(1, 5)] * 2, integrality=True, rules=["x0 < x1"], algorithm=algorithm, max_fes=300, seed=1)
    assert sorted(map(tuple, seen)) == [(a, b) for a in range(1, 6) for b in range(a + 1, 6)]


def test_a_start_that_breaks_a_rule_is_refused_and_a_known_one_is_left_out(tmp_path, caplog):
    options = {"rules": ["a < b"], "algorithm": "cnrbo", "max_fes": 3, "seed": 1}
    variables = {"a": (0, 1), "b": (0, 1)}
    with pytest.raises(ValueError, match="a < b"):
        minimize(pytest.fail, variables, x0={"a": 1, "b": 0}, **options)
    write(tmp_path, {"known.csv": "a,b,value\n1,0,-9\n0,1,-2\n"})
    assert minimize(lambda x: 0, variables, x0=tmp_path / "known.csv", **options).fun == -2
    lab = CNrBO(variables, rules=["a < b"])
    lab.tell([{"a": 1, "b": 0}], [-9])
    assert (lab.x, ["a < b" in message for message in caplog.messages]) == (None, [True, True])


@pytest.mark.slow
def test_check_and_a_run_obey_the_rules_as_the_template_rounds_them(tmp_path):
    problem = (
        "{name: p, command: [cat, deck], templates: [deck], variables: {a: [0, 1], b: [0, 1]}, rules: [a > 3 * b]}"
    )
    write(tmp_path, {"deck": "{{ b:.1f }}\n{{ a:.1f }}\n", "c.yaml": f"problems: [{problem}]\nmax_fes: 15"})
    a, b = map(float, re.search(r"a=(\S+) b=(\S+)", cnrga("check", "c.yaml", cwd=tmp_path).stdout).groups())
    cnrga("run", "c.yaml", cwd=tmp_path)
    rows = journal_rows(tmp_path / "results/c/journals/cnrbo/p_D2_seed1.csv")
    designs = {(float(row["a"]), float(row["b"])) for row in rows}
    assert len(designs) == 15
    assert all(a > 3 * b and a == round(a, 1) for a, b in [(a, b), *designs])
