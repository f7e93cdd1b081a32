"""The texts by which a solver says that it has given up, though it may then exit with status 0."""

import os
from collections.abc import Sequence
from typing import IO

from cnrga_cli.simulator.output_text import text_between

#: The default of `fails_on`.
FATAL_MESSAGES = (
    # ngspice
    "simulation(s) aborted",
    "Simulation interrupted due to error",
    "fatal error in ngspice",
    # CalculiX
    "*ERROR in ",
    "*ERROR reading ",
    "*ERROR: ",
    # OpenFOAM
    "FOAM FATAL ERROR",
    "FOAM FATAL IO ERROR",
)
#: What the C library calls a full disk and a full quota.
NO_ROOM_MESSAGES = ("No space left on device", "Disk quota exceeded")
LONGEST_TEXT = 1000
_WINDOW_BYTES = 2**22
#: Enough for the longest text, in any encoding.
_OVERLAP_BYTES = 4 * LONGEST_TEXT + 4


def first_with(texts: Sequence[str], output: IO[bytes], start: int = 0) -> tuple[str, str] | None:
    """Return the first of these texts that the output has from this byte on, and its line."""
    size = output.seek(0, os.SEEK_END)
    for place in range(start, size, _WINDOW_BYTES):
        window = text_between(output, place, min(size, place + _WINDOW_BYTES + _OVERLAP_BYTES))
        for text in texts:
            found = window.find(text)
            if found >= 0:
                line = window[window.rfind("\n", 0, found) + 1 :].partition("\n")[0]
                return text, line.strip()
    return None
