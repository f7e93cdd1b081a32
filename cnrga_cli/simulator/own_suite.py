"""A suite of the user's: a function of (function, dimension) that returns a callable with `bounds`."""

import math
import numbers
from typing import Any

import numpy as np

from cnrga_cli.errors import InputError, brief, describe_error
from cnrga_cli.problem.bounds import read_bounds
from cnrga_cli.simulator.user_code import UserCode
from cnrga_cli.workers.messages import Ended, Reply
from cnrga_cli.workers.processes import ask_fresh_process

#: A member's bounds, and its optimum's value if that is known.
Description = tuple[list[list[float]], float | None]


def describe_members(maker: UserCode, members: list[tuple[Any, int]]) -> list[Description]:
    """Make each member, given as its function and its dimension, in a process of its own. Raises InputError."""
    answer = ask_fresh_process(_describe_all, (maker, members))
    if isinstance(answer, list):
        return answer
    raise InputError(f"cannot call {maker.name}: its process {answer}." if isinstance(answer, Ended) else answer)


def _describe_all(reply: Reply, request: tuple[UserCode, list[tuple[Any, int]]]) -> None:
    maker, members = request
    make = maker.load()
    descriptions = []
    for function, dimension in members:
        try:
            descriptions.append(_describe(make(function, dimension), dimension))
        except (Exception, SystemExit) as error:
            reply(f"{maker.name}({function!r}, {dimension}): {describe_error(error)}")
            return
    reply(descriptions)


def _describe(member: Any, dimension: int) -> Description:
    if not (callable(member) and hasattr(member, "bounds")):
        raise InputError(f"it returned {brief(member)}. Expected a callable with `bounds`, a pair for each variable.")
    pairs = np.column_stack(read_bounds(member.bounds)).tolist()
    if len(pairs) != dimension:
        raise InputError(f"its `bounds` have {len(pairs):,} pairs, and there are {dimension:,} variables.")
    optimum = getattr(member, "optimum_value", None)
    if optimum is not None and not (isinstance(optimum, numbers.Real) and math.isfinite(optimum)):
        raise InputError(f"its `optimum_value` is {brief(optimum)}. Expected a finite number, or None.")
    return pairs, None if optimum is None else float(optimum)
