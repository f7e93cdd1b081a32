"""The `algorithms` key."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from cnrga_cli.config import values
from cnrga_cli.config.archive_rules import archive_fields, find_rules, read_parameter, rule_files
from cnrga_cli.config.code_versions import code_settings, read_fingerprint_line
from cnrga_cli.config.document import Node
from cnrga_cli.core.parameters import (
    ARCHIVE_PARAMETERS,
    MEMORY_THRESHOLD,
    MUTATION,
    NON_REVISITING,
    OVERLAP,
    PRUNING,
    Parameter,
    name_of,
)
from cnrga_cli.core.registry import Algorithm, find_algorithm, is_auto
from cnrga_cli.errors import InputError, require_extra
from cnrga_cli.simulator.edits.model_version import RULE_FILES
from cnrga_cli.simulator.user_code import UserCode, find_code
from cnrga_cli.storage.plan import MOST_ALGORITHMS, MOST_RUNS, AlgorithmEntry

#: Spreadsheets keep 15 digits.
LARGEST_SEED = 10**15 - 1
_OWN_KEYS = ("name", "label", "seeds")


def read_seeds(node: Node) -> tuple[int, ...]:
    return tuple(values.count_or_list(node, 0, LARGEST_SEED, MOST_RUNS))


class ListedAlgorithm(NamedTuple):
    entry: AlgorithmEntry
    node: Node
    #: Whether it is one of those that `auto` stands for.
    is_candidate: bool


class _Variant(NamedTuple):
    """One of the entries that an item of the list stands for."""

    node: Node
    is_candidate: bool = False
    #: As in an AlgorithmEntry.
    sweep: str = ""
    swept: tuple[tuple[str, str], ...] = ()


def read_algorithms(
    node: Node, memory_threshold: int | None, folder: Path, candidates: list[str]
) -> list[ListedAlgorithm]:
    """Read the list of algorithms.

    `memory_threshold` is the config's own, if it sets one, and `auto` stands for the `candidates`.
    """
    items = node.items()
    if isinstance(node.value, str):
        items = [Node(name, node.file, node.line, node.key) for name in node.value.split(",")]
    entries: list[ListedAlgorithm] = []
    taken: dict[str, list[ListedAlgorithm]] = defaultdict(list)
    for item, is_candidate, sweep, swept in (
        each for listed in items for each in _variants(listed, folder, candidates)
    ):
        entry = replace(_read_entry(item, memory_threshold, folder), sweep=sweep, swept=dict(swept))
        new = ListedAlgorithm(entry, item, is_candidate)
        for name in {entry.label.casefold(), entry.title.casefold()}:
            for old in taken[name]:
                # Runs that `auto` picks and the config names too are made once.
                is_shared = old.is_candidate != is_candidate and replace(old.entry, seeds=entry.seeds) == entry
                if not is_shared:
                    raise _duplicate(old, new)
            taken[name].append(new)
        entries.append(new)
        if len(entries) > MOST_ALGORITHMS:
            raise item.error(f"that is over the limit of {MOST_ALGORITHMS:,} algorithms. Split the experiment.")
    return entries


def _duplicate(old: ListedAlgorithm, new: ListedAlgorithm) -> InputError:
    if old.is_candidate and new.is_candidate:
        return new.node.error(f"duplicate auto: line {old.node.line} has it too. Remove one.")
    if old.is_candidate or new.is_candidate:
        named = new if old.is_candidate else old
        return named.node.error(f"duplicate label {named.entry.label!r}: auto may pick it. Give this its own `label`.")
    line = old.node.line
    return new.node.error(f"duplicate label {new.entry.label!r}: line {line} has it too. Give each its own `label`.")


def _variants(item: Node, folder: Path, candidates: list[str]) -> Iterator[_Variant]:
    fields = item.fields(["name"], others=True) if isinstance(item.value, dict) else {"name": item}
    if "name" not in fields or not is_auto(fields["name"].value):
        return _swept(item, folder)
    fields = replace(item, value=fields).fields(("name", "seeds", MEMORY_THRESHOLD.name))
    return (_Variant(replace(item, value=fields | {"name": replace(item, value=name)}), True) for name in candidates)


def _swept(item: Node, folder: Path) -> Iterator[_Variant]:
    """Yield the entry itself, or with `sweep` an entry for each combination.

    A label names each swept value, in the order of the parameters' names, so it stays the same when a sweep grows.
    """
    fields = item.fields(("name", "label", "sweep"), others=True) if isinstance(item.value, dict) else {}
    if "sweep" not in fields or "name" not in fields:
        yield _Variant(item)
        return
    with fields["name"].blamed():
        algorithm, code = _identify(fields["name"].text("an algorithm's name"), folder)
    if code and code.interface and code.interface.takes("sweep"):
        yield _Variant(item)
        return
    sweep, known = fields.pop("sweep"), algorithm.accepted_parameters
    if not (isinstance(sweep.value, dict) and sweep.value):
        raise sweep.error("expected parameters with their values, such as {population: [20, 50]}.")
    fixed, axes = item.fields([*_OWN_KEYS, *known], others=True), {}
    for key, node in sorted(sweep.fields(known, others=code is not None).items()):
        if key in (*fixed, *_OWN_KEYS, "fingerprint"):
            raise node.error("it is set outside the sweep too." if key in fixed else "only parameters can be swept.")
        axes[key] = _axis(node, known.get(key))
    if (count := math.prod(map(len, axes.values()))) > MOST_ALGORITHMS:
        raise sweep.error(f"{count:,} combinations are over the limit of {MOST_ALGORITHMS:,} algorithms.")
    stem = values.name(fields["label"]) if "label" in fields else algorithm.id
    for choice in product(*(axis.items() for axis in axes.values())):
        swept = tuple((key, text) for key, (text, _) in zip(axes, choice, strict=True))
        label = " ".join([stem, *map("=".join, swept)])
        chosen = {key: node for key, (_, node) in zip(axes, choice, strict=True)}
        yield _Variant(
            replace(item, value=fields | chosen | {"label": replace(sweep, value=label)}), False, stem, swept
        )


def _axis(node: Node, parameter: Parameter | None) -> dict[str, Node]:
    """Return a swept parameter's values, by their plainest spelling."""
    items = values.numbers_in(node)
    if parameter and parameter.kind is int and parameter.default is not None:
        numbers = values.wholes(node, int(parameter.least), int(parameter.most), MOST_ALGORITHMS)
        items = [replace(node, value=str(number)) for number in numbers]
    axis: dict[str, Node] = {}
    for item in items:
        value = values.parameter(item, parameter) if parameter else values.anything(item)
        text = value if isinstance(value, str) else str(value).lower().removesuffix(".0")
        if axis.setdefault(text, item) is not item:
            raise item.error(f"{text} is listed twice. Remove the duplicate.")
    return axis


def _identify(name: str, folder: Path) -> tuple[Algorithm, UserCode | None]:
    """Find the algorithm of this name. A user's is described only by its name, until its parameters are known."""
    if values.names_code(name):
        code = find_code(name, folder)
        assert code.interface
        return Algorithm(code.interface.name, code.interface.name, "", ""), code
    return find_algorithm(name), None


def _read_entry(item: Node, memory_threshold: int | None, folder: Path) -> AlgorithmEntry:
    if not isinstance(item.value, dict):
        item = Node({"name": item}, item.file, item.line, item.key)
    fields = item.fields(_OWN_KEYS, required=["name"], others=True)
    source = fields["name"]
    source.key = item.key
    name = source.text("an algorithm's name")
    with source.blamed():
        algorithm, code = _identify(name, folder)
        if code:
            algorithm, extra = _describe_users(item, name, code, memory_threshold)
        else:
            require_extra(algorithm.needs, algorithm.title)
            extra = {"name": algorithm.id}

    users_own = extra.get("parameters", {})
    parameters = {key: each for key, each in algorithm.accepted_parameters.items() if key not in users_own}
    stated = _parameter_fields(item, algorithm, parameters, is_users=code is not None)
    settings = _read_settings(item, stated, algorithm, memory_threshold)
    rules = find_rules(stated, folder)
    if rules:
        settings[RULE_FILES] = rule_files(rules)
    accepted = item.fields(["fingerprint"], others=True)
    if "fingerprint" in accepted and not (code or rules):
        raise accepted["fingerprint"].error("this accepts an edit to your own code, and the entry names none.")

    suffix = _archive_suffix(algorithm, settings)
    label, title = algorithm.id + suffix, algorithm.title + suffix
    if "label" in fields:
        label = title = values.name(fields["label"])
    seeds = read_seeds(fields["seeds"]) if "seeds" in fields else None
    return AlgorithmEntry(
        label=label,
        title=title,
        settings=extra | settings,
        needs_budget=algorithm.needs_budget,
        seeds=seeds,
        code=code,
        rules=rules,
        takes_x0=algorithm.takes_x0,
        takes_several_objectives=algorithm.takes_several_objectives,
        accepted=read_fingerprint_line(accepted),
    )


def _parameter_fields(item: Node, algorithm: Algorithm, parameters: Collection[str], is_users: bool) -> dict[str, Node]:
    """Return the fields that set one of these parameters. Any others belong to the user's code, or are refused."""
    for key, node in item.fields([PRUNING.name, MUTATION.name], others=True).items():
        if key in (PRUNING.name, MUTATION.name) and key not in parameters and not is_users:
            raise node.error(f"{algorithm.title}: {algorithm.unknown_parameter(key)}")
    fields = item.fields([*_OWN_KEYS, "fingerprint", *parameters], others=is_users)
    return {key: node for key, node in fields.items() if key in parameters}


def _read_settings(
    item: Node, fields: dict[str, Node], algorithm: Algorithm, memory_threshold: int | None
) -> dict[str, Any]:
    given = {}
    for key, node in fields.items():
        with node.blamed():
            given[key] = algorithm.check_parameter(key, read_parameter(node, algorithm.accepted_parameters[key]))
    unfolded = dict(archive_fields(fields))
    if memory_threshold and MEMORY_THRESHOLD.name not in unfolded:
        given[MEMORY_THRESHOLD.name] = memory_threshold
    with item.blamed():
        settings = algorithm.settings(given)
    for key in (MEMORY_THRESHOLD.name, OVERLAP.name):
        if key in unfolded and key not in settings:
            cause = f"it has no effect on {algorithm.title} as set. Remove it, or choose a pruned archive."
            raise unfolded[key].error(cause)
    return settings


def _archive_suffix(algorithm: Algorithm, settings: dict[str, Any]) -> str:
    """Return what a label says of an archive that is not the algorithm's usual one."""
    pruning = settings.get(NON_REVISITING.name)
    is_usual = pruning == (algorithm.built_in_archive or algorithm.default_archive)
    rules = [] if is_usual else [pruning or "none"]
    rules += [settings[MUTATION.name]] if MUTATION.name in settings else []
    return "".join(f"+{name_of(rule)}" for rule in rules)


def _describe_users(
    item: Node, reference: str, code: UserCode, memory_threshold: int | None
) -> tuple[Algorithm, dict[str, Any]]:
    assert code.interface
    reserved = [*_OWN_KEYS, "fingerprint", *(p.name for p in ARCHIVE_PARAMETERS)]
    fields = item.fields(reserved, others=True)
    pruning = read_parameter(fields[NON_REVISITING.name], NON_REVISITING) if NON_REVISITING.name in fields else None
    taken = code.interface.archive_parameters_taken(pruning)
    own = {key: values.anything(field) for key, field in fields.items() if key in taken or key not in reserved}
    if MEMORY_THRESHOLD.name in taken and memory_threshold:
        own.setdefault(MEMORY_THRESHOLD.name, memory_threshold)
    return code.interface.describe(own), {"name": reference, **code_settings(code), "parameters": own}
