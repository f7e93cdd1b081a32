"""The report that compares algorithms: ranks, tests, targets and sweeps."""
