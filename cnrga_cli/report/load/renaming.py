"""`--rename OLD=NEW`: another name for an algorithm, in every table, figure and file of a report."""

from collections.abc import Sequence
from dataclasses import replace

from cnrga_cli.errors import InputError, brief
from cnrga_cli.escapes import printable
from cnrga_cli.report.load.study import Study, check_algorithm
from cnrga_cli.storage.plan import PlannedRun


def rename(studies: Sequence[Study], requests: Sequence[str]) -> None:
    """Rename algorithms for display. All old names are looked up first, so two algorithms can swap theirs."""
    pairs = [_split(request, studies) for request in requests]
    for study in studies if pairs else ():
        names = {label: new for old, new in pairs if (label := study.find(old))}
        for label, new in names.items():
            if any(study.find(old) == label and other != new for old, other in pairs):
                raise InputError(f"--rename: {study.algorithms[label].title} is given two new names.")
            for other, entry in study.algorithms.items():
                taken = [names[other]] if other in names else [other, entry.title]
                if other != label and new in taken:
                    raise InputError(f"--rename: two algorithms of {study.title} would be called {brief(new)}.")
        _apply(study, names)


def _split(request: str, studies: Sequence[Study]) -> tuple[str, str]:
    """Split OLD=NEW. A label may itself hold `=`, so OLD is the longest start that names an algorithm."""
    cuts = [place for place, character in enumerate(request) if character == "="]
    pairs = [(request[:cut].strip(), printable(request[cut + 1 :].strip())) for cut in reversed(cuts)]
    if not (pairs := [(old, new) for old, new in pairs if old and new]):
        raise InputError(f"--rename: expected OLD=NEW, got {brief(request)}.")
    old, new = next((pair for pair in pairs if any(study.find(pair[0]) for study in studies)), pairs[0])
    check_algorithm("--rename", old, studies)
    return old, new


def _apply(study: Study, names: dict[str, str]) -> None:
    """Set the names to display. The labels stay, since they name a run's files and a sweep's settings."""
    study.new_names = names
    for label, new in names.items():
        study.algorithms[label] = replace(study.algorithms[label], title=new)

    def renamed(run: PlannedRun) -> PlannedRun:
        return replace(run, algorithm=replace(run.algorithm, title=names.get(run.algorithm.label, run.algorithm.title)))

    runs = {id(record.run): renamed(record.run) for record in study.records}
    study.unfinished = [replace(each, run=runs.get(id(each.run)) or renamed(each.run)) for each in study.unfinished]
    study.records = [replace(record, run=runs[id(record.run)]) for record in study.records]
