"""Functions that releases up to 1.4 pickled look for this name here."""

Formula = int
