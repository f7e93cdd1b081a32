"""Optimizers that release 1.1 pickled look for this class here."""

from cnrga_cli.design.variable import Variable

__all__ = ["Variable"]
