"""Functions that releases up to 1.4 pickled look for this class here."""

from cnrga_cli.problems.cec2013.formulas import Frame

__all__ = ["Frame"]
