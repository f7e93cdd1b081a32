"""The keys of a problem that is a program: `command`, `templates`, `copy` and `result`."""

import os
import re
from pathlib import Path, PurePosixPath
from typing import Any

from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import warn
from cnrga_cli.evaluation.command import Answer, Workspace
from cnrga_cli.evaluation.templates import placeholders
from cnrga_cli.experiment.config.document import Node
from cnrga_cli.problems import sources
from cnrga_cli.problems.program import Program

KEYS = ("templates", "copy", "result")


def read_command(fields: dict[str, Node], folder: Path, variables: Variables) -> tuple[Program, dict[str, Any]]:
    """With the settings that record it."""
    node = fields["command"]
    if not isinstance(node.value, list):
        raise node.error("expected a list of arguments, such as [./simulate, --fast]. No shell is used.")
    arguments = [part.value if part.quoted else part.text("an argument") for part in node.items()]
    if any("\0" in argument for argument in arguments):
        raise node.error("an argument cannot hold a NUL character.")
    if variables.named and any(re.search(r"\{\{\s*[\w ]+\}\}", argument) for argument in arguments):
        raise node.error("placeholders are filled in only in `templates`. Put the call in a script that is one.")
    settings: dict[str, Any] = {"command": arguments, "timeout": None}
    workspace = None
    if "templates" in fields or "copy" in fields:
        workspace = Workspace(*(_read_files(fields.get(key), folder) for key in ("templates", "copy")))
        _check_templates(fields.get("templates"), workspace, folder, variables)
        settings |= {"templates": [*workspace.templates.values()], "copy": [*workspace.copies.values()]}
    answer = Answer()
    if "result" in fields:
        answer = _read_answer(fields["result"], variables, workspace)
        settings["result"] = {"file": answer.file, "patterns": answer.patterns}
    with node.blamed():
        program = Program(tuple(arguments), str(folder), variables, workspace, answer, vouched="fingerprint" in fields)
        return program.examined(), settings


def _is_below(name: str) -> bool:
    return not (os.path.isabs(name) or ".." in PurePosixPath(name).parts)


def _read_files(node: Node | None, folder: Path) -> dict[str, str]:
    """By their names in the fresh folder. What lies outside the config's folder arrives under its last name."""
    files: dict[str, str] = {}
    for item in node.items() if node and node.value != [] else []:
        source = PurePosixPath(item.text("a file").replace("\\", "/")).as_posix()
        if not os.path.exists(folder / source):
            raise item.error(f"there is no {source!r}. Paths are relative to the config.")
        if folder.resolve().is_relative_to((folder / source).resolve()):
            raise item.error(
                f"{source!r} holds the config, and probably the results too. Name the files that are needed."
            )
        name = source if _is_below(source) else (folder / source).resolve().name
        if name in files:
            raise item.error(f"two files would be called {name!r}.")
        files[name] = source
    return files


def _check_templates(node: Node | None, workspace: Workspace, folder: Path, variables: Variables) -> None:
    if node is None or not workspace.templates:
        return
    with node.blamed():
        used = [
            placeholders(name, sources.read(folder / name), variables.names) for name in workspace.templates.values()
        ]
    if unused := [name for name in variables.names if not any(name in names for names in used)]:
        warn(f"{node.file}:{node.line}: no template uses {', '.join(unused)}, which then only standard input carries.")


def _read_answer(node: Node, variables: Variables, workspace: Workspace | None) -> Answer:
    names = ["value", *variables.constraints]
    if "file" in map(str.lower, names):
        raise node.error("a constraint named `file` cannot be told from the key. Rename it.")
    fields = node.fields(["file", *names])
    file = fields.pop("file").text("a file").replace("\\", "/") if "file" in fields else None
    if file and not (workspace and _is_below(file)):
        raise node.error(
            "`file` must lie in the evaluation's own folder, or an old one might be read. "
            + "Add `copy: []`." * (not workspace)
        )
    if fields and (missing := [name for name in names if name not in fields]):
        raise node.error(f"the key {missing[0]!r} is missing.")
    for field in fields.values():
        field.text("a regular expression")
        try:
            groups = re.compile(field.value).groups
        except (re.error, OverflowError, RecursionError) as error:
            raise field.error(f"this is no regular expression: {error}.") from None
        if groups > 1:
            raise field.error("expected one pair of parentheses, round the number. Write others as (?:...).")
    return Answer(file, {name: fields[name].value for name in names if name in fields})
