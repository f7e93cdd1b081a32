"""How a study was made."""

from importlib import metadata
from typing import Any

from cnrga_cli import __version__
from cnrga_cli.errors import brief
from cnrga_cli.phrases import as_ranges
from cnrga_cli.report.cells import budget_text
from cnrga_cli.report.content import ReportOptions, Table, keys, words
from cnrga_cli.report.load.study import IMPORTED, Study


def provenance(study: Study, options: ReportOptions) -> Table:
    experiment = study.experiment
    facts = _problems(study)
    if experiment.seeds:
        budgets = ", ".join(map(budget_text, experiment.budgets)) + (" times D" if experiment.per_dimension else "")
        facts.append(("Budgets", f"{budgets}. {_sweep(study)}"))
    origins = []
    for label, entry in study.algorithms.items():
        if entry.settings["name"] == IMPORTED:
            origins.append(entry.settings["origin"])
            continue
        seeds = dict.fromkeys(as_ranges(seeds) for (own, _), seeds in experiment.seeds.items() if own == label)
        facts.append((entry.title, f"{_listed(entry.settings)}; seeds {' or '.join(seeds)}"))
    facts += [("Imported", origin) for origin in dict.fromkeys(origins)]
    for used in study.environments:
        versions = ", ".join(f"{name} {version}" for name, version in used["versions"].items())
        facts.append(("Run with", f"{versions}; {used['platform']}, {used['processor']}; workers: {used['workers']}"))
    facts.append(("Reported with", f"cnrga {__version__}, scipy {metadata.version('scipy')}; α = {options.alpha:g}"))
    return Table(f"How {study.title} was made", keys("Item", "Setting"), [words(*fact) for fact in facts])


def _sweep(study: Study) -> str:
    experiment = study.experiment
    if len(experiment.budgets) == 1:
        return "One run for each seed."
    if experiment.independent_budgets:
        return "Each budget has its own runs and random streams."
    own = [entry.title for entry in study.algorithms.values() if entry.needs_budget]
    but = f", but {', '.join(own)} has a run for each" if own else ""
    extended = [entry.title for entry in study.algorithms.values() if entry.extendable and experiment.raised]
    went_on = f" {', '.join(extended)} went on to the last {experiment.raised} from the one before." if extended else ""
    return f"They are checkpoints of one run to the largest, so they are not independent{but}.{went_on}"


def _problems(study: Study) -> list[tuple[str, str]]:
    facts, problems = [], study.experiment.problems.values()
    for suite in dict.fromkeys(problem.settings.get("suite") for problem in problems):
        members = [problem for problem in problems if problem.settings.get("suite") == suite]
        if suite is None:
            own = [problem for problem in members if IMPORTED not in problem.settings]
            facts += [(problem.name, f"D = {problem.dimension}, {_listed(problem.settings)}") for problem in own]
            continue
        functions, instances = ({p.settings[k] for p in members if k in p.settings} for k in ("function", "instance"))
        text = f"{suite}, functions {as_ranges(list(functions))}"
        text += f", instances {as_ranges(list(instances))}" if instances else ""
        facts.append(("Suite", f"{text}; D = {as_ranges(list({p.dimension for p in members}))}"))
    return facts


def _listed(settings: dict[str, Any]) -> str:
    shown = {key: value for key, value in settings.items() if value is not None}
    return ", ".join(f"{key}: {value if isinstance(value, str) else brief(value, 300)}" for key, value in shown.items())
