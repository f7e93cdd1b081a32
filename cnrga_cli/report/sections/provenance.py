"""How a study was made: its config as YAML, rebuilt from the manifest, with the versions."""

import textwrap
from collections.abc import Iterator
from importlib import metadata
from typing import Any

import yaml

from cnrga_cli import __version__
from cnrga_cli.phrases import as_ranges
from cnrga_cli.report.content import Passage, ReportOptions
from cnrga_cli.report.load.study import IMPORTED, Study, is_users_problem
from cnrga_cli.simulator.edits.model_version import CODE_SETTINGS
from cnrga_cli.simulator.fatal_messages import FATAL_MESSAGES
from cnrga_cli.storage.plan import AlgorithmEntry, Experiment, ProblemEntry

#: A problem's keys with these values are left out.
_DEFAULTS = {"maximize": False, "on_error": "stop", "fails_on": [*FATAL_MESSAGES], "copy": []}
#: PyYAML breaks a line only after the entry that passes this, and a terminal may have 80 columns.
_WIDTH = 54


def provenance(study: Study, options: ReportOptions) -> Passage:
    experiment = study.experiment
    facts = [
        f"Run with {', '.join(map(' '.join, used['versions'].items()))}; {used['platform']}, {used['processor']}; "
        f"workers: {used['workers']}"
        for used in study.environments
    ]
    facts.append(f"Reported with cnrga {__version__}, scipy {metadata.version('scipy')}; α = {options.alpha:g}")
    comments = [f"# {line}" for fact in facts for line in textwrap.wrap(fact, _WIDTH)]
    config = ""
    if experiment.seeds:
        keys = _config(experiment)
        config = yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True, width=_WIDTH)
    text = " ".join(dict.fromkeys(_remarks(study)))
    return Passage(f"How {study.title} was made", text, config + "\n".join(comments), detail=True)


def _remarks(study: Study) -> Iterator[str]:
    experiment = study.experiment
    if experiment.seeds and len(experiment.budgets) > 1 and not experiment.independent_budgets:
        own = [entry.title for entry in study.algorithms.values() if entry.needs_budget]
        but = f", but {', '.join(own)} has a run for each" if own else ""
        yield f"The budgets are checkpoints of one run to the largest, so they are not independent{but}."
        extended = [entry.title for entry in study.algorithms.values() if entry.extendable and experiment.raised]
        if extended:
            yield f"{', '.join(extended)} went on to the last {experiment.raised} from the one before."
    for problem in experiment.problems.values():
        if problem.is_fit or isinstance(problem.settings.get("x0"), str):
            yield "A digest stands for the data of a fit, and for an x0 that has results or several designs."
    yield from (entry.settings["origin"] for entry in study.algorithms.values() if entry.settings["name"] == IMPORTED)


def _config(experiment: Experiment) -> dict[str, Any]:
    # Imported runs may have added problems of their own.
    problems = [experiment.problems[key] for key in dict.fromkeys(key for _, key in experiment.seeds)]
    config: dict[str, Any] = {"name": experiment.name}
    if members := [problem for problem in problems if "suite" in problem.settings]:
        config["suite"] = members[0].settings["suite"]
        config["functions"] = _ranges({problem.settings["function"] for problem in members})
        config["dimension"] = sorted({problem.dimension for problem in members})
        if instances := {problem.settings["instance"] for problem in members if "instance" in problem.settings}:
            config["instances"] = _ranges(instances)
    if members := [problem for problem in problems if "member" in problem.settings]:
        config["suite"] = members[0].settings["objective"]
        config["functions"] = [*dict.fromkeys(problem.settings["member"] for problem in members)]
        config["dimension"] = sorted({problem.dimension for problem in members})
    by_name: dict[str, list[ProblemEntry]] = {}
    for problem in problems:
        if is_users_problem(problem) and "member" not in problem.settings:
            by_name.setdefault(problem.name, []).append(problem)
    if by_name:
        config["problems"] = [*map(_problem, by_name.values())]
    config[experiment.budget_key] = [*experiment.budgets]
    if experiment.independent_budgets:
        config["independent_budgets"] = True
    if experiment.even_checkpoints > 1:
        config["checkpoints"] = experiment.even_checkpoints
    if experiment.diagnostics:
        config["diagnostics"] = True
    seeds: dict[str, set[int]] = {}
    for (label, _), own in experiment.seeds.items():
        seeds.setdefault(label, set()).update(own)
    config["algorithms"] = [_algorithm(experiment.algorithms[label], own) for label, own in seeds.items()]
    return config


def _ranges(numbers: set[int]) -> Any:
    """Write whole numbers as a config takes them. A single one goes in a list, where it cannot be taken for a count."""
    return [*numbers] if len(numbers) == 1 else as_ranges([*numbers])


def _algorithm(entry: AlgorithmEntry, seeds: set[int]) -> dict[str, Any]:
    name = entry.settings["name"]
    label = {} if entry.label == name else {"label": entry.label}
    return {"name": name} | entry.parameters | label | {"seeds": _ranges(seeds)}


def _problem(dimensions: list[ProblemEntry]) -> dict[str, Any]:
    """Return the keys of one problem, which has an entry for each of its dimensions."""
    problem = dimensions[0]
    keys = {
        key: value
        for key, value in {"name": problem.name, **problem.settings, "units": problem.units or None}.items()
        if value is not None and value != _DEFAULTS.get(key) and key not in (*CODE_SETTINGS, "limits", "step")
    }
    if "variables" in keys:
        specs = map(dict, keys["variables"])
        keys["variables"] = {spec.pop("name"): spec for spec in specs}
    elif len(keys.get("bounds", ())) == 1:
        keys["bounds"] = dict(zip(("low", "high"), keys["bounds"][0], strict=True))
        keys["bounds"] |= {"step": problem.settings["step"]} if "step" in problem.settings else {}
        keys["dimension"] = [each.dimension for each in dimensions]
    if "cases" in keys:
        (_, *parameters), *rows = keys.pop("cases")
        by_name = {name: dict(zip(parameters, values, strict=True)) for name, *values in rows}
        keys |= {} if problem.is_fit else {"cases": by_name}
    if "objectives" in keys:
        keys["objectives"] = dict(keys["objectives"])
        keys.pop("maximize", None)
    if "limits" in problem.settings:
        keys["constraints"] = problem.settings["limits"]
    return keys
