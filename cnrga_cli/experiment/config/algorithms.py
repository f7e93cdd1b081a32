"""The `algorithms` key."""

from pathlib import Path
from typing import Any

from cnrga_cli.core.parameters import ARCHIVE_PARAMETERS, MEMORY_THRESHOLD, NON_REVISITING
from cnrga_cli.core.registry import Algorithm, find_algorithm
from cnrga_cli.experiment.config import values
from cnrga_cli.experiment.config.document import Node
from cnrga_cli.experiment.config.problems import code_settings
from cnrga_cli.experiment.plan import MOST_RUNS, AlgorithmEntry
from cnrga_cli.problems.user_code import UserCode, find_code

#: Spreadsheets keep 15 digits.
LARGEST_SEED = 10**15 - 1
_OWN_KEYS = ("name", "label", "seeds")


def read_seeds(node: Node) -> tuple[int, ...]:
    return tuple(values.count_or_list(node, 0, LARGEST_SEED, MOST_RUNS))


def read_algorithms(node: Node, memory_threshold: int, folder: Path) -> list[tuple[AlgorithmEntry, Node]]:
    items = node.items()
    if isinstance(node.value, str):
        items = [Node(name, node.file, node.line, node.key) for name in node.value.split(",")]
    entries: list[tuple[AlgorithmEntry, Node]] = []
    taken: dict[str, Node] = {}
    for item in items:
        entry = _read_entry(item, memory_threshold, folder)
        for name in {entry.label.casefold(), entry.title.casefold()}:
            if name in taken:
                raise item.error(
                    f"duplicate label {entry.label!r}: line {taken[name].line} has it too. Give each its own `label`."
                )
            taken[name] = item
        entries.append((entry, item))
    return entries


def _read_entry(item: Node, memory_threshold: int, folder: Path) -> AlgorithmEntry:
    if not isinstance(item.value, dict):
        item = Node({"name": item}, item.file, item.line, item.key)
    fields = item.fields(_OWN_KEYS, required=["name"], others=True)
    source = fields["name"]
    source.key = item.key
    name = source.text("an algorithm's name")
    code = None
    with source.blamed():
        if ":" in name or name.lower().endswith(".py"):
            code = find_code(name, folder)
            algorithm, extra = _describe_users(item, name, code)
        else:
            algorithm = find_algorithm(name)
            algorithm.check_installed()
            extra = {"name": algorithm.id}

    parameters = {p.name: p for p in algorithm.own_parameters + ARCHIVE_PARAMETERS}
    given = {MEMORY_THRESHOLD.name: memory_threshold}
    for key, field in item.fields([*_OWN_KEYS, *parameters], others=code is not None).items():
        if key in parameters:
            with field.blamed():
                given[key] = algorithm.check_parameter(key, values.parameter(field, parameters[key]))
    settings = algorithm.settings(given)
    for key, field in item.fields([p.name for p in ARCHIVE_PARAMETERS], others=True).items():
        if key in parameters and key not in settings and given[key] is not None:
            raise field.error(
                f"it has no effect on {algorithm.title} as set here. Remove it, or choose a pruned archive."
            )

    label, title = algorithm.id, algorithm.title
    if "label" in fields:
        label = title = values.name(fields["label"])
    elif not algorithm.built_in_archive and (pruning := settings.get(NON_REVISITING.name)):
        label, title = f"{label}+{pruning}", f"{title}+{pruning}"
    seeds = read_seeds(fields["seeds"]) if "seeds" in fields else None
    return AlgorithmEntry(label, title, extra | settings, algorithm.needs_budget, seeds, code)


def _describe_users(item: Node, reference: str, code: UserCode) -> tuple[Algorithm, dict[str, Any]]:
    reserved = [*_OWN_KEYS, "fingerprint", *(p.name for p in ARCHIVE_PARAMETERS)]
    fields = item.fields(reserved, others=True)
    own = {key: values.anything(field) for key, field in fields.items() if key not in reserved}
    assert code.interface
    return code.interface.describe(own), {"name": reference, **code_settings(fields, code), "parameters": own}
