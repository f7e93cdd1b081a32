"""The designs of `x0`, with their outcomes where those are known."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cnrga_cli.problem.entries import Arrays
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.problem import Problem

#: A design's numbers, and its outcome if that is known.
Start = tuple[list[float], list[float] | None]


MOST_FROM_A_STALE_FRONT = 5


@dataclass(frozen=True)
class Starts:
    #: No design comes twice, but for the replicates of a noisy problem.
    items: tuple[Start, ...]
    #: Why the outcomes are not those of today's model, if they are not. A run then takes `for_a_run`.
    stale: str = ""
    #: Designs that failed with this model. Only cNrBO learns from them.
    failed: tuple[Start, ...] = ()
    #: Known designs that lie between stock values. Only cNrBO learns from them, and they are never the answer.
    between: tuple[tuple[list[float], list[float]], ...] = ()
    #: What reads the arrays of a known design, by the `repr` of a design with its outcome.
    stored: Mapping[str, Callable[[], Arrays]] = field(default_factory=dict)
    #: Its `settings`, if it stands for a larger `x0`.
    original_settings: list[float] | str = ""

    def for_a_run(self, outputs: Outputs) -> "Starts":
        """Return the starts that a run uses. Stale outcomes only choose them: their best design, or their front."""
        if not self.stale:
            return self
        if not self.known:
            return replace(self, between=())
        known = self.known
        outcomes = outputs.table([outcome for _, outcome in known])
        count = min(len(outputs.front(outcomes)), MOST_FROM_A_STALE_FRONT) if outputs.has_front else 1
        chosen = [known[row][0] for row in outputs.order(outcomes)[: max(count, 1)].tolist()]
        designs = dict.fromkeys(map(tuple, [*chosen, *self.unevaluated]))
        return Starts(tuple(([*design], None) for design in designs), self.stale, original_settings=self.settings)

    @property
    def has_stale_values(self) -> bool:
        return bool(self.stale and (self.known or self.between))

    @property
    def notice(self) -> str:
        """What a user is to know of stale outcomes."""
        return (
            f"x0: its values may not hold for today's model, since {self.stale}. They only choose where the search "
            "starts, and that design is evaluated again."
        )

    def arrays_of(self, design: Sequence[float], outcome: Sequence[float]) -> Arrays:
        read = self.stored.get(repr((design, outcome)))
        return read() if read else {}

    @property
    def known(self) -> list[tuple[list[float], list[float]]]:
        return [(design, outcome) for design, outcome in self.items if outcome is not None]

    @property
    def unevaluated(self) -> list[list[float]]:
        return [design for design, outcome in self.items if outcome is None]

    @property
    def single(self) -> list[float] | None:
        """The design, if there is just one and it is still to be evaluated."""
        is_single = len(self.items) == 1 and self.items[0][1] is None and not self.original_settings
        return self.items[0][0] if is_single else None

    def best(self, problem: Problem) -> dict[str, Any]:
        """What a manifest records, so that a report can tell a design that no run has found."""
        outputs = problem.outputs
        known = self.known
        if not known:
            return {}
        if self.stale:
            return {"stale": True, "unevaluated": len(self.for_a_run(outputs).unevaluated)}
        design, outcome = known[outputs.order(outputs.table([outcome for _, outcome in known]))[0]]
        best = {
            "design": problem.variables.describe(design),
            "outcome": [*map(repr, outcome)],
            "stale": False,
            "unevaluated": len(self.unevaluated),
        }
        if outputs.has_front:
            rows = outputs.front(outputs.table([outcome for _, outcome in known])).tolist()
            best["front"] = [{"design": known[row][0], "outcome": [*map(repr, known[row][1])]} for row in rows]
        return best

    @property
    def settings(self) -> list[float] | str:
        if self.original_settings:
            return self.original_settings
        return self.single or f"{len(self.items)} designs, {hashlib.sha256(repr(self.items).encode()).hexdigest()[:16]}"
