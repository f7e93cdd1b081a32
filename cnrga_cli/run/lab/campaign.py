"""A series of experiments that someone makes by hand."""

from dataclasses import dataclass
from pathlib import Path

from cnrga_cli.problem.problem import Problem
from cnrga_cli.run.lab.experiments import LabTable, read_lab_table
from cnrga_cli.storage.plan import ProblemEntry
from cnrga_cli.tables.limits import read_limited


@dataclass(frozen=True)
class LabCampaign:
    name: str
    entry: ProblemEntry
    table: Path
    seed: int
    #: The most rows that the table is to get, if there is a limit.
    max_fes: int | None

    @property
    def problem(self) -> Problem:
        return self.entry.definition

    def read(self, data: bytes | None = None) -> LabTable:
        """Read the table from these bytes, or else from its file."""
        data = read_limited(self.table) if data is None else data
        return read_lab_table(self.table, data, self.problem)
