"""Between the user's variables and the box of numbers that optimizers know.

An optimizer proposes *points* of its box. Snapped to the grids they are *designs*, which archives hold and `ask` gives
out: a variable on a grid is then its place, counted from 0. `Space.numbers` turns designs into values.
"""

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.scalars import exp_each, log_each
from cnrga_cli.core.archive.layout import CHOICE, REAL, WHOLE
from cnrga_cli.problem.variable import Variable
from cnrga_cli.problem.variables import Variables

#: Added to a logarithm, so that neighbouring coordinates lie far enough apart to give different values.
_LOG_OFFSET = 8.0


class Space:
    """The box of variables that are not all plain real numbers.

    It stands in for `bounds` when an optimizer is built.
    """

    def __init__(self, variables: Variables) -> None:
        self.variables, items = variables, variables.items
        self.kinds = np.array([CHOICE if v.choices else WHOLE if v.grid else REAL for v in items], np.float64)
        #: The number of values of each variable whose values are evenly spread over its range in the box; else 0.
        self.cells = np.array([v.count if v.step and not v.log else 0 for v in items], np.float64)
        self._stepped = [(d, v) for d, v in enumerate(items) if v.grid]
        self._logs = [(d, v) for d, v in enumerate(items) if v.log]
        self.lb, self.ub = np.array([_range_in_box(variable) for variable in items]).T
        self.design_bounds = np.column_stack([self.lb, self.ub])
        for d, variable in self._stepped:
            self.design_bounds[d] = 0, variable.count - 1
        #: Values of log-scaled variables that the user gave. The way there and back would change their last digits.
        self._given: dict[tuple[int, float], float] = {}
        ends = np.array([[v.low, v.high] for v in items]).T
        self.designs(ends)
        if variables.conditions:
            self.designs(np.array([[variable.centre for variable in items]]))

    def snap(self, points: Floats) -> Floats:
        designs = points.copy()
        for d, variable in self._logs:
            if variable.step:
                designs[:, d] = (_from_log(points[:, d], variable) - variable.low) / variable.step
        for d, variable in self._stepped:
            if not variable.step:
                values = _from_log(points[:, d], variable) if variable.log else points[:, d]
                designs[:, d] = [variable.place_of(value) for value in values.tolist()]
        on_grid = self.kinds != REAL
        designs[:, on_grid] = np.rint(np.clip(designs[:, on_grid], *self.design_bounds[on_grid].T)) + 0.0
        return designs

    def points(self, designs: Floats) -> Floats:
        """Return points that snap to these designs."""
        points = designs.copy()
        for d, variable in self._logs:
            if variable.step:
                points[:, d] = _to_log(variable.low + designs[:, d] * variable.step, variable)
        for d, variable in self._stepped:
            if not variable.step:
                values = np.array(variable.numbers_at(designs[:, d].astype(int).tolist()))
                points[:, d] = _to_log(values, variable) if variable.log else values
        return np.clip(points, self.lb, self.ub)

    def numbers(self, designs: Floats) -> Floats:
        numbers = designs.copy()
        for d, variable in self._stepped:
            numbers[:, d] = variable.numbers_at(designs[:, d].astype(int).tolist())
        for d, variable in self._logs:
            if not variable.grid:
                values = np.clip(_from_log(designs[:, d], variable), variable.low, variable.high)
                pairs = zip(designs[:, d].tolist(), values, strict=True)
                numbers[:, d] = [self._given.get((d, t), x) for t, x in pairs]
        return numbers

    def designs(self, numbers: Floats, given: bool = True) -> Floats:
        """Invert `numbers`. Those that the user has `given` come back to the last digit."""
        designs = numbers.copy()
        for d, variable in self._stepped:
            designs[:, d] = [variable.place_of(number) for number in numbers[:, d].tolist()]
        for d, variable in self._logs:
            if not variable.grid:
                designs[:, d] = np.clip(_to_log(numbers[:, d], variable), self.lb[d], self.ub[d])
                pairs = zip(designs[:, d].tolist(), numbers[:, d].tolist(), strict=True) if given else ()
                self._given |= {(d, t): x for t, x in pairs}
        return designs


def _range_in_box(variable: Variable) -> tuple[float, float]:
    """Return a variable's range in the box, where the first and last values of a grid get as much room
    as the others.
    """
    if variable.count == 1:
        return (_LOG_OFFSET, _LOG_OFFSET) if variable.log else (0.0, 0.0)
    if not variable.log:
        return (-0.5, variable.count - 0.5) if variable.step else (variable.low, variable.high)
    ends = [variable.low, variable.high]
    if step := variable.step:
        ends = [max(variable.low - step / 2, variable.low / 2), variable.number_at(variable.count - 1) + step / 2]
    low, high = _to_log(np.array(ends), variable).tolist()
    return low, high


def _to_log(values: Floats, variable: Variable) -> Floats:
    return log_each(values / variable.low) + _LOG_OFFSET


def _from_log(coordinates: Floats, variable: Variable) -> Floats:
    return variable.low * exp_each(coordinates - _LOG_OFFSET)
