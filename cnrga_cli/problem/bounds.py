"""The variables, as Python callers give them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import InputError, brief, located
from cnrga_cli.problem.rules import read_rule
from cnrga_cli.problem.variable import are_booleans, check_interval, read_variable
from cnrga_cli.problem.variables import Variables


def read_bounds(bounds: Any) -> tuple[Floats, Floats]:
    """Return the lower and upper bounds, from (low, high) pairs or a scipy.optimize.Bounds."""
    try:
        pairs = np.column_stack([bounds.lb, bounds.ub]) if hasattr(bounds, "lb") else bounds
        pairs = np.array(pairs, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pairs = np.empty((0, 2))
    if pairs.ndim != 2 or pairs.shape[1] != 2 or len(pairs) == 0:
        raise InputError(f"bounds: expected a (low, high) pair of numbers for each variable, got {brief(bounds)}.")
    for index, (low, high) in enumerate(pairs.tolist()):
        try:  # `located` would be a visible share of a short run.
            check_interval(low, high)
        except InputError as error:
            raise InputError(f"bounds[{index}]: {error}") from None
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def read_variables(bounds: Any, integrality: Any = None, rules: Any = None) -> Variables:
    """Read the variables from the arguments of `minimize`."""
    variables = _read_box(bounds, integrality)
    if rules is None:
        return variables
    with located("rules"):
        texts = rules if isinstance(rules, list | tuple) else [rules]
        variables = replace(variables, rules=tuple(read_rule(text, variables.items) for text in texts))
        first_design(variables)
    return variables


def first_design(variables: Variables) -> list[float]:
    """Return the centre, or else a design that obeys the rules. Raises InputError if none is found."""
    if not variables.broken_rule(centre := [variable.centre for variable in variables.items]):
        return centre
    from cnrga_cli.problem.feasible_region import (
        FeasibleRegion,  # Its part of SciPy would slow the start of every other run.
    )

    return FeasibleRegion(variables).middle


def _read_box(bounds: Any, integrality: Any) -> Variables:
    if isinstance(bounds, Mapping):
        if integrality is not None:
            raise InputError("integrality: this goes with plain bounds. Give a named variable `step: 1`.")
        if not bounds:
            raise InputError("bounds: expected at least one variable.")
        return Variables(tuple(read_variable(*entry) for entry in bounds.items()), True)
    variables = Variables.of_bounds(np.column_stack(read_bounds(bounds)).tolist())
    switches = [are_booleans(pair) for pair in bounds] if isinstance(bounds, list | tuple) else False
    try:
        given = np.asarray(False if integrality is None else integrality, dtype=bool)
        whole = np.broadcast_to(given, len(variables.items)) | switches
    except (TypeError, ValueError):
        raise InputError(f"integrality: expected true or false for each variable, got {brief(integrality)}.") from None
    items = [*variables.items]
    for d in np.flatnonzero(whole):
        low, high = math.ceil(items[d].low), math.floor(items[d].high)
        if low > high:
            raise InputError(f"integrality: bounds[{d}] holds no whole number.")
        items[d] = read_variable(items[d].name, {"low": low, "high": high, "step": 1})
    return replace(variables, items=tuple(items))
