"""Whether the generated code really uses vector instructions."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from cnrga_cli import cec2013
from cnrga_cli.compiled import pointers
from cnrga_cli.compiled.cache import VARIABLE
from experiments.bench.measure import Row

# Floating-point arithmetic in x86 and in ARM syntax.
_VECTOR = r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)pd\b|\bf(?:add|sub|mul|div|sqrt|ml[as])(?:\.2d|\s+v)"
_SCALAR = r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)sd\b|\bf(?:add|sub|mul|div|sqrt|madd|msub)\s+d"


def rows() -> Iterator[Row]:
    # Numba cannot show the code of a kernel that it loaded from the cache.
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-m", __name__]
        code = subprocess.run(command, env=os.environ | {VARIABLE: empty}, capture_output=True, text=True, check=True)
    vector, scalar = (len(re.findall(pattern, code.stdout)) for pattern in (_VECTOR, _SCALAR))
    what = "CEC formulas: vector over scalar arithmetic instructions"
    yield Row(what, f"{vector:,} / {scalar:,}", vector / max(scalar, 1))


def _print_assembly() -> None:
    for number in range(1, 29):
        cec2013(number, 2)
    for _, formula in pointers._compiled.values():
        print(formula.inspect_asm(formula.signatures[0]))


if __name__ == "__main__":
    _print_assembly()
