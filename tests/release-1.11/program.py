"""A user's program. Run under cnrga 1.11 with a budget of 10, in this folder, it wrote the journal here."""

import sys

from model import beam

from cnrga_cli import minimize

print(minimize(beam, {"w": (0, 10)}, algorithm="random", max_fes=int(sys.argv[1]), seed=1, journal="run.csv").nfev)
