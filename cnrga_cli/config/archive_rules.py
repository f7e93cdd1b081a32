"""The keys that choose an archive's rules: `non_revisiting`, `pruning` and `mutation`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cnrga_cli.config import values
from cnrga_cli.config.document import Node
from cnrga_cli.core.parameters import ARCHIVE_KEYS, MUTATION, NON_REVISITING, PRUNING, Parameter
from cnrga_cli.simulator.edits.file_digests import digest_of
from cnrga_cli.simulator.user_code import UserCode, find_code

#: What each kind of function is called with.
_ARGUMENTS = {
    NON_REVISITING.name: ("leaves", "rng"),
    PRUNING.name: ("leaves", "rng"),
    MUTATION.name: ("point", "low", "high", "rng"),
}


def read_parameter(node: Node, parameter: Parameter) -> Any:
    """Read an algorithm's parameter. `non_revisiting` may be a mapping."""
    if parameter is not NON_REVISITING or not isinstance(node.value, dict):
        return values.parameter(node, parameter)
    known = {each.name: each for each in ARCHIVE_KEYS}
    return {key: values.parameter(field, known[key]) for key, field in node.fields(known).items()}


def archive_fields(fields: dict[str, Node]) -> Iterator[tuple[str, Node]]:
    """Yield an entry's fields, with those inside `non_revisiting` in its place."""
    for key, node in fields.items():
        if key == NON_REVISITING.name and isinstance(node.value, dict):
            yield from node.fields([each.name for each in ARCHIVE_KEYS]).items()
        else:
            yield key, node


def find_rules(fields: dict[str, Node], folder: Path) -> dict[str, UserCode]:
    """Find the pruning rule and the mutation that these fields name. Returns their code, by the config's text."""
    found = {}
    for key, node in archive_fields(fields):
        if key not in _ARGUMENTS or not values.names_code(node.text()):
            continue
        with node.blamed():
            code = find_code(node.text(), folder)
        assert code.interface
        if not code.interface.is_function_of(*_ARGUMENTS[key]):
            raise node.error(f"{code.name} must be a function of ({', '.join(_ARGUMENTS[key])}).")
        found[node.text()] = code
    return found


def rule_files(rules: dict[str, UserCode]) -> dict[str, str]:
    """Return the digests by which edits to the rules are noticed."""
    digests: dict[str, str] = {}
    for code in rules.values():
        digests |= {name: digest_of(text) for name, text in code.files.items()}
        if code.module:
            digests[code.module] = code.fingerprint
    return digests
