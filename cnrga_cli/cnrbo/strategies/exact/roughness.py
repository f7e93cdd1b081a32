"""Whether a search has reached the scale at which its response is rough, as from a mesh or a solver's tolerance.

On smooth ground, and on kinks too, shorter steps are predicted better. On rough ground they are not.
"""

from collections import deque

import numpy as np

from cnrga_cli.cnrbo.strategies.exact.step import Forecast

#: This many of a search's steps are remembered.
REMEMBERED_STEPS = 60
#: So many of the last are compared with as many that were at least so many times as long.
COMPARED_STEPS = 4
LONGER = 6
#: The models have stopped predicting if they miss by this share of the change in cost, and of the longer steps' miss.
MISSED_SHARE = 0.5
#: A search goes on regardless while its last so many steps have gained more than so many such misses.
GAINING_STEPS = 16
GAINED_MISSES = 3


class Roughness:
    def __init__(self) -> None:
        #: For each: its length, the models' miss, the change in cost, and the cost at its start.
        self._steps: deque[tuple[float, float, float, float]] = deque(maxlen=REMEMBERED_STEPS)

    def learn(self, forecast: Forecast, cost: float) -> None:
        length, start_cost, predicted_cost = forecast
        if np.isfinite(forecast).all():
            self._steps.append((length, abs(cost - predicted_cost), abs(cost - start_cost), start_cost))

    @property
    def is_rough(self) -> bool:
        if len(self._steps) < GAINING_STEPS:
            return False
        steps = np.array(self._steps)
        lengths, misses, _, start_costs = steps.T
        length, miss, change, _ = np.median(steps[-COMPARED_STEPS:], axis=0)
        longer_misses = misses[lengths >= LONGER * length][-COMPARED_STEPS:]
        if len(longer_misses) < COMPARED_STEPS or start_costs[-GAINING_STEPS] - start_costs[-1] > GAINED_MISSES * miss:
            return False
        return bool(miss > MISSED_SHARE * max(change, np.median(longer_misses)))
