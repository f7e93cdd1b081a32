"""What becomes of an evaluation's arrays: they are stored beside the journal, and shown to whoever watches them."""

from collections.abc import Callable
from typing import TypeAlias

from cnrga_cli.errors import SetUpError
from cnrga_cli.phrases import listed
from cnrga_cli.problem.entries import Arrays
from cnrga_cli.problem.fit import Fit
from cnrga_cli.problem.starts import Starts
from cnrga_cli.storage.journal import Journal

#: Sees a design, its outcome and its arrays.
ArrayWatcher: TypeAlias = Callable[[list[float], list[float], Arrays], None]


class ArrayWriter:
    def __init__(self, fit: Fit | None, journal: Journal | None, watch: ArrayWatcher) -> None:
        self._fit = fit
        self._journal = journal
        self._watch = watch
        #: The outputs that make up the sum of squares, once an evaluation has shown them.
        self._fitted: tuple[str, ...] = ()
        if fit and journal and journal.array_names:
            self._note_fitted(fit, journal.array_names)

    def keep(self, number: int, design: list[float], outcome: list[float], arrays: Arrays) -> None:
        if not arrays:
            return
        if self._fit:
            self._note_fitted(self._fit, [*arrays])
        if self._journal:
            self._journal.keep_arrays(number, design, outcome, arrays)
        self._watch(design, outcome, arrays)

    def keep_those_of(self, starts: Starts) -> None:
        """Copy the arrays of these starts, so that a report needs no other folder."""
        for design, outcome in starts.known:
            self.keep(0, design, outcome, starts.arrays_of(design, outcome))

    def _note_fitted(self, fit: Fit, outputs: list[str]) -> None:
        measurements = fit.measurements(outputs)
        if not self._fitted and not fit.outputs:
            measurements.warn()
        if not self._fitted and self._journal:
            self._journal.arrays.save_measurements(measurements)
        self._fitted = self._fitted or measurements.names
        if measurements.names != self._fitted:
            raise SetUpError(
                f"fit: this evaluation gave {listed(measurements.names)}, and earlier ones gave "
                f"{listed(self._fitted)}. Their sums of squares cannot be compared. Return the same outputs each time."
            )
