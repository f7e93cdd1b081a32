"""Where the CEC competitions record a run's error."""

from typing import NamedTuple

EVALUATIONS_PER_DIMENSION = 10_000


class CheckpointLayout(NamedTuple):
    suite: str
    #: Its checkpoints, in thousandths of the budget.
    shares: tuple[int, ...]
    #: Of its files, with the algorithm, the function and the dimension.
    name: str = "{}_{}_{}.txt"

    def checkpoints(self, max_fes: int) -> list[int]:
        return [max(1, max_fes * share // 1000) for share in self.shares]


CEC2013 = CheckpointLayout("cec2013", (10, *range(100, 1001, 100)))
CEC2017 = CheckpointLayout("cec2017", (10, 20, 30, 50, *range(100, 1001, 100)))
CEC2024 = CheckpointLayout("cec2017", tuple(range(1, 1001)), "{}_F{}_D{}.txt")
#: By their number of rows.
LAYOUTS = {len(layout.shares): layout for layout in (CEC2013, CEC2017, CEC2024)}
#: That of each suite's own year.
OF_SUITE = {layout.suite: layout for layout in (CEC2013, CEC2017)}
