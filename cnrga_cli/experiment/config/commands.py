"""The keys of a problem that is a program: `command`, `templates`, `copy`, `result` and `exit_codes`."""

import os
import re
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from cnrga_cli.design.changes import CORRECTED
from cnrga_cli.design.formats import formatted
from cnrga_cli.design.outputs import Outputs
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import warn
from cnrga_cli.evaluation.answers import Answer
from cnrga_cli.evaluation.command import QUOTED, Command, Workspace
from cnrga_cli.evaluation.templates import Template
from cnrga_cli.experiment.config import values
from cnrga_cli.experiment.config.document import Node
from cnrga_cli.problems import sources
from cnrga_cli.problems.program import Program

KEYS = ("templates", "copy", "result", "exit_codes")
_SHELL_WORD = re.compile(r"\d?(<|>>?)&?[\w./-]*|&>\S*|\|\|?|&&?|;")


def read_command(
    fields: dict[str, Node], folder: Path, variables: Variables, outputs: Outputs
) -> tuple[Program, dict[str, Any]]:
    """With the settings that record it."""
    node = fields["command"]
    if not isinstance(node.value, list):
        raise node.error("expected a list of arguments, such as [./simulate, --fast]. No shell is used.")
    arguments = [part.value if part.quoted else part.text("an argument") for part in node.items()]
    if any("\0" in argument for argument in arguments):
        raise node.error("an argument cannot hold a NUL character.")
    if variables.named and any(re.search(r"\{\{\s*[\w ]+(:[^{}]*)?\}\}", argument) for argument in arguments):
        raise node.error("placeholders are filled in only in `templates`. Put the call in a script that is one.")
    if word := next(filter(_SHELL_WORD.fullmatch, arguments), None):
        warn(
            f"{node.file}:{node.line}: no shell sees the arguments, so the program gets {word!r} as it is. For one, "
            f"write [sh, -c, {' '.join(arguments)!r}], and if there are templates, list the program under `copy`."
        )
    settings: dict[str, Any] = {"command": arguments, "timeout": None}
    workspace = None
    if "templates" in fields or "copy" in fields:
        workspace = Workspace(*(_read_files(fields.get(key), folder) for key in ("templates", "copy")))
        if workspace.templates:
            variables = _read_templates(fields["templates"], workspace, folder, variables)
        settings |= {"templates": [*workspace.templates.values()], "copy": [*workspace.copies.values()]}
    answer = Answer()
    if "result" in fields:
        answer = _read_answer(fields["result"], outputs, workspace)
        settings["result"] = {"file": answer.file, "patterns": answer.patterns}
    if "exit_codes" in fields:
        settings["exit_codes"] = sorted(values.wholes(fields["exit_codes"], 0, 2**32, 1000))
    labels = [label for variable in variables.items for label in variable.labels if " " not in label]
    if (bare := [*filter(QUOTED.search, labels)]) and "templates" not in fields:
        settings[CORRECTED] = [f"standard input has {bare[0]} in quotes, where cnrga 1.1 gave it bare"]
    exit_codes = tuple(settings.get("exit_codes", [0]))
    command = Command(tuple(arguments), str(folder), variables, workspace, answer, exit_codes, outputs)
    with node.blamed():
        return Program(command, vouched="fingerprint" in fields).examined(), settings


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
            raise item.error(f"{source!r} holds the config, and probably the results too. Name only what is needed.")
        for place, _, names in os.walk(folder / source, followlinks=True):
            if odd := [name for name in names if not os.path.isfile(Path(place, name))]:
                raise item.error(f"{Path(place, odd[0])} cannot be copied: it is a dangling link, or no plain file.")
        name = source if _is_below(source) else (folder / source).resolve().name
        if name in files:
            raise item.error(f"two files would be called {name!r}.")
        files[name] = source
    return files


def _read_templates(node: Node, workspace: Workspace, folder: Path, variables: Variables) -> Variables:
    """The variables, as the templates' format specs round them."""
    specs: dict[str, list[tuple[str, str]]] = {}
    with node.blamed():
        for name in workspace.templates.values():
            for place, variable, spec in Template(name, sources.read(folder / name), variables).uses():
                specs.setdefault(variable.name, []).extend([(place, spec)] if spec else [])
        items = tuple(formatted(variable, specs.get(variable.name, [])) for variable in variables.items)
    if unused := [name for name in variables.names if name not in specs]:
        warn(f"{node.file}:{node.line}: no template uses {', '.join(unused)}, which then only standard input carries.")
    return replace(variables, items=items)


def _read_answer(node: Node, outputs: Outputs, workspace: Workspace | None) -> Answer:
    names = outputs.names
    if "file" in map(str.lower, names):
        raise node.error("an output named `file` cannot be told from the key. Rename it.")
    fields = node.fields(["file", *names])
    file = fields.pop("file").text("a file").replace("\\", "/") if "file" in fields else None
    if file and not (workspace and _is_below(file)):
        advice = "" if workspace else " Add `copy: []`."
        raise node.error(f"`file` must lie in the evaluation's own folder, or an old one might be read.{advice}")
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
