"""A table of experiments by hand, as a study with one run that never finishes."""

from dataclasses import dataclass, field
from pathlib import Path

from cnrga_cli.config.lab import load_table_config
from cnrga_cli.errors import InputError
from cnrga_cli.escapes import command_line
from cnrga_cli.report.load.frame import to_frame
from cnrga_cli.report.load.journals import Evaluations, Record, read_unfinished
from cnrga_cli.report.load.study import Study
from cnrga_cli.run.lab.suggestions import with_replicates_averaged
from cnrga_cli.storage.plan import BY_HAND, AlgorithmEntry, Experiment
from cnrga_cli.storage.results_folder import ResultsFolder


@dataclass(frozen=True, eq=False)
class TableRecord(Record):
    """The record of a lab table. An evaluation's number is its line in the table."""

    made: Evaluations = field(kw_only=True)

    @property
    def evaluations(self) -> Evaluations:
        return self.made

    def last_cause(self) -> str:
        return self.made.causes[-1]


def read_table_study(path: Path) -> Study:
    config = load_table_config(path)
    problem = config.entry
    table = config.read() if config.table.exists() else None
    if table is None or not table.ended:
        way = f"`{command_line(['cnrga', 'suggest', path])}` adds experiments, for you to fill in"
        raise InputError(" ".join([*(table.remarks if table else ()), f"{config.table} has no result yet. {way}."]))
    rows = sorted(with_replicates_averaged(table.ended, problem.outputs), key=lambda row: row.number)
    remarks = [*table.remarks]
    if len(rows) < len(table.ended):
        remarks.append("A design that has several results counts by their mean, in the line of its first.")

    algorithm = AlgorithmEntry(BY_HAND, "Experiments by hand", {"name": BY_HAND}, needs_budget=False)
    algorithms = {BY_HAND: algorithm}
    seeds: dict[tuple[str, tuple[str, int]], tuple[int, ...]] = {(BY_HAND, problem.key): (config.seed,)}
    experiment = Experiment(config.name, algorithms, {problem.key: problem}, (len(table.rows),), False, seeds)
    (run,) = experiment.runs()
    record = TableRecord(run, ResultsFolder(config.table), str(path), made=Evaluations(config.problem, rows))
    unfinished = [*filter(None, [read_unfinished(record)])]
    study = Study(config.name, experiment, to_frame([]), [], algorithms, remarks, unfinished, [record])
    study.inputs = [path, config.table]
    return study
