"""Comparing several experiments as one."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import pandas as pd

from cnrga_cli.errors import InputError, brief
from cnrga_cli.phrases import and_more
from cnrga_cli.report.load.frame import RUN
from cnrga_cli.report.load.journals import Record, UnfinishedRun
from cnrga_cli.report.load.study import Study
from cnrga_cli.storage.plan import AlgorithmEntry, ProblemKey
from cnrga_cli.storage.setting_changes import differences


def obstacle(first: Study, second: Study) -> str:
    """Say what keeps two experiments from being compared, or return ""."""
    ours, theirs = first.experiment, second.experiment
    for one, other in ((first, second), (second, first)):
        if alone := [key for key in one.experiment.problems if key not in other.experiment.problems]:
            return f"only {one.title} has {alone[0][0]} at D = {alone[0][1]}{and_more(alone)}"
    changes = [
        (f"{key} of {name}", was, now)
        for (name, dimension), problem in ours.problems.items()
        for key, was, now in differences(problem.settings, theirs.problems[name, dimension].settings)
    ]
    for problem, files in first.files.items():
        others = second.files.get(problem, {})
        changes += [(f"the digest of {name}", files[name], others[name]) for name in files if name in others]
    changes += [("max_fes", [*ours.budgets_at(d)], [*theirs.budgets_at(d)]) for _, d in ours.problems]
    changes.append(("independent_budgets", ours.independent_budgets, theirs.independent_budgets))
    for key, was, now in changes:
        if was != now:
            return f"{key} is {brief(was)} in {first.title}, and {brief(now)} in {second.title}"
    return ""


def merge_hint(studies: Sequence[Study]) -> list[str]:
    for first, second in combinations(studies, 2):
        if first.algorithms != second.algorithms and not obstacle(first, second):
            return [f"{first.title} and {second.title} have the same problems and budgets. --merge compares them."]
    return []


def merged(studies: Sequence[Study]) -> Study:
    """Merge studies into one.

    Runs are pooled under one label only if their settings are the same, and a seed counts once.
    """
    for other in studies[1:]:
        if cause := obstacle(studies[0], other):
            raise InputError(f"--merge: {cause}. Experiments can be compared only on the same problems and budgets.")
    algorithms: dict[str, AlgorithmEntry] = {}
    seeds: dict[tuple[str, ProblemKey], tuple[int, ...]] = {}
    frames, records, unfinished = [], dict[tuple[object, ...], Record](), list[UnfinishedRun]()
    for place, study in enumerate(studies):
        names = {label: _own_name(label, study, studies) for label in study.algorithms}
        for label, entry in study.algorithms.items():
            suffix = names[label].removeprefix(label)
            algorithms.setdefault(names[label], replace(entry, label=names[label], title=entry.title + suffix))
        for (label, problem), chosen in study.experiment.seeds.items():
            seeds[names[label], problem] = tuple(sorted({*seeds.get((names[label], problem), ()), *chosen}))
        for record in study.records:
            run = replace(record.run, algorithm=algorithms[names[record.run.algorithm.label]])
            key = run.algorithm.label, run.problem.key, run.seed, run.budgets
            if key not in records or (record.result and not records[key].result):
                records[key] = replace(record, run=run)
            unfinished += (replace(each, run=run) for each in study.unfinished if each.run is record.run)
        frames.append(study.frame.assign(algorithm=study.frame["algorithm"].map(names), folder=place))
    frame = pd.concat(frames, ignore_index=True)
    frame = frame[frame["folder"] == frame.groupby(RUN)["folder"].transform("min")].drop(columns="folder")
    # A run that is still to be continued in one folder may have been in another.
    frame["at_budget"] &= ~frame.where(frame["at_budget"]).duplicated([*RUN[:-1], "evaluations"])
    experiment = replace(studies[0].experiment, algorithms=dict(algorithms), seeds=seeds)
    environments = [used for study in studies for used in study.environments]
    return Study(
        " + ".join(study.title for study in studies),
        experiment,
        frame,
        [used for place, used in enumerate(environments) if used not in environments[:place]],
        algorithms,
        unfinished=unfinished,
        records=[*records.values()],
        has_histories=all(study.has_histories for study in studies),
    )


def _own_name(label: str, study: Study, studies: Sequence[Study]) -> str:
    """Return the label. If it has several meanings, add the name of the first experiment that shares this one."""

    def is_same(other: Study) -> bool:
        ours, theirs = study.algorithms[label], other.algorithms[label]
        planned_alike = not ours.extendable or study.experiment.raised == other.experiment.raised
        return planned_alike and not any(differences(ours.settings, theirs.settings))

    users = [other for other in studies if label in other.algorithms]
    return label if all(map(is_same, users)) else f"{label} ({next(filter(is_same, users)).title})"
