"""Whether the linear rules leave any design at all. A linear program tells at once what a search would take long to."""

import numpy as np
from scipy.optimize import linprog

from cnrga_cli.problem.comparisons import RuleComparison
from cnrga_cli.problem.expressions import degree
from cnrga_cli.problem.variables import Variables

#: The status of `linprog` for a problem without a solution.
_INFEASIBLE = 2
#: Strict rules contradict each other if the most that they can all hold by, as a share of the ranges, is below this.
_LEAST_MARGIN = 1e-13


def contradict(variables: Variables) -> bool:
    """Return True only if the rules surely contradict.

    Grids, nonlinear rules and rules that name a choice are ignored.
    """
    items = variables.items
    every = set(range(len(items)))
    lows = [variable.low for variable in items]
    rows = []
    limits = []
    for link in (link for rule in variables.rules for link in rule.links if isinstance(link, RuleComparison)):
        if max(degree(link.left, every), degree(link.right, every)) > 1 or any(items[d].choices for d in link.places):
            continue
        # The columns are the variables as shares of their ranges, and last the margin by which strict rules hold.
        row = np.zeros(len(items) + 1)
        constant = link.gap(lows)
        for place in link.places:
            row[place] = link.gap([*lows[:place], items[place].high, *lows[place + 1 :]]) - constant
        size = abs(row).max()
        if not (0 < size < np.inf and np.isfinite(constant)):
            continue
        row[-1] = size if link.relation == "<" else 0
        for sign in (1, -1) if link.relation == "==" else (1,):
            rows.append(sign * row / size)
            limits.append(-sign * constant / size)
    if not rows:
        return False
    maximise_margin = np.append(np.zeros(len(items)), -1)
    result = linprog(maximise_margin, A_ub=np.array(rows), b_ub=limits, bounds=(0, 1))
    return result.status == _INFEASIBLE or (result.success and result.x[-1] < _LEAST_MARGIN)
