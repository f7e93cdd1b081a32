"""The keys of a problem that is a program: `command` or `steps`, what it is given, and how it is judged."""

import os
import re
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from cnrga_cli.config import values
from cnrga_cli.config.document import Node
from cnrga_cli.config.result import add_axes, is_below, read_answer
from cnrga_cli.errors import warn
from cnrga_cli.problem.cases import Cases
from cnrga_cli.problem.formats import formatted
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.variables import Variables
from cnrga_cli.simulator.command import Command, Workspace
from cnrga_cli.simulator.edits import sources
from cnrga_cli.simulator.fatal_messages import LONGEST_TEXT
from cnrga_cli.simulator.program import Program
from cnrga_cli.simulator.templates import Template

KEYS = ("templates", "copy", "result", "exit_codes", "fails_on")
_SHELL_WORD = re.compile(r"\d?(<|>>?)&?[\w./-]*|&>\S*|\|\|?|&&?|;")
_PLACEHOLDER = re.compile(r"\{\{\s*[\w ]+(:[^{}]*)?\}\}")


def read_command(
    fields: dict[str, Node],
    folder: Path,
    variables: Variables,
    outputs: Outputs,
    cases: Cases | None,
    axes: dict[str, str],
) -> tuple[Program, dict[str, Any]]:
    """Read a problem's program, and return it with the settings that record it.

    The program's variables are the design's, and then the parameters of any cases.
    """
    variables = cases.added_to(variables) if cases else variables
    has_steps = "steps" in fields
    node = fields["steps" if has_steps else "command"]
    steps = _read_steps(node) if has_steps else [_read_arguments(node)]
    if not has_steps and variables.named and any(map(_PLACEHOLDER.search, steps[0])):
        raise node.error(
            "placeholders are filled in only in `templates` and `steps`. Write `steps: [[...]]` in place of `command`."
        )
    settings: dict[str, Any] = {"steps": steps} if has_steps else {"command": steps[0]}
    settings["timeout"] = None
    command = Command(tuple(map(tuple, steps)), str(folder), variables, outputs=outputs, has_steps=has_steps)
    if has_steps or "templates" in fields or "copy" in fields:
        workspace = Workspace(*(_read_files(fields.get(key), folder) for key in ("templates", "copy")))
        command = replace(command, workspace=workspace)
        command = replace(command, variables=_read_placeholders(fields.get("templates", node), command, cases))
        settings |= {"templates": [*workspace.templates.values()], "copy": [*workspace.copies.values()]}
    if "result" in fields:
        answer = read_answer(fields["result"], outputs, has_folder=bool(command.workspace), is_fit="fit" in fields)
        command = replace(command, answer=answer)
        settings["result"] = answer.settings
    elif "fit" in fields:
        raise fields["fit"].error("`result` must say where the program leaves its curves.")
    if axes:
        command = replace(command, answer=add_axes(fields["along"], command.answer, axes))
    if "exit_codes" in fields:
        settings["exit_codes"] = sorted(values.wholes(fields["exit_codes"], 0, 2**32, 1000))
        command = replace(command, exit_codes=tuple(settings["exit_codes"]))
    if "fails_on" in fields:
        command = replace(command, fails_on=_read_texts(fields["fails_on"]))
    settings["fails_on"] = [*command.fails_on]
    with node.blamed():
        return Program(command, config_name=Path(node.file).name).examined(), settings


def _read_texts(node: Node) -> tuple[str, ...]:
    texts = []
    for item in node.items() if node.value != [] else ():
        if isinstance(item.value, dict):
            raise item.error("expected a text. Put it in quotes if it has a colon.")
        stripped = item.text("a text, or [] for none")
        texts.append(item.value if item.quoted else stripped)
        if len(texts[-1]) > LONGEST_TEXT:
            raise item.error(f"a text may have at most {LONGEST_TEXT:,} characters.")
    return tuple(dict.fromkeys(texts))


def _read_steps(node: Node) -> list[list[str]]:
    if not (isinstance(node.value, list) and all(isinstance(step.value, list) for step in node.items())):
        raise node.error("expected a list of arguments for each step, such as [[./mesh], [./solve, deck]].")
    steps = []
    for step in node.items():
        steps.append(_read_arguments(step))
        if _PLACEHOLDER.search(steps[-1][0]):
            raise step.error("a placeholder cannot name the program, since edits to that could not be noticed.")
    return steps


def _read_arguments(node: Node) -> list[str]:
    if not isinstance(node.value, list):
        raise node.error("expected a list of arguments, such as [./simulate, --fast]. No shell is used.")
    arguments = [part.value if part.quoted else part.text("an argument") for part in node.items()]
    if any("\0" in argument for argument in arguments):
        raise node.error("an argument cannot hold a NUL character.")
    if word := next(filter(_SHELL_WORD.fullmatch, arguments), None):
        warn(
            f"{node.file}:{node.line}: no shell sees the arguments, so the program gets {word!r} as it is. For one, "
            f"write [sh, -c, {' '.join(arguments)!r}], and if there are templates, list the program under `copy`."
        )
    return arguments


def _read_files(node: Node | None, folder: Path) -> dict[str, str]:
    """Read a list of files, keyed by their names in the fresh folder.

    One outside the config's folder gets its base name.
    """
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
        name = source if is_below(source) else (folder / source).resolve().name
        if name in files:
            raise item.error(f"two files would be called {name!r}.")
        files[name] = source
    return files


def _read_placeholders(node: Node, command: Command, cases: Cases | None) -> Variables:
    """Return the variables, rounded as the format specs in templates and in the steps' arguments round them."""
    assert command.workspace
    variables = command.variables
    files = command.workspace.templates.values()
    specs: dict[str, list[tuple[str, str]]] = {}
    with node.blamed():
        templates = [Template(name, sources.read(Path(command.folder, name)), variables) for name in files]
        for template in (*templates, *command.argument_templates()):
            for place, variable, spec in template.uses():
                specs.setdefault(variable.name, []).extend([(place, spec)] if spec else [])
        items = tuple(formatted(variable, specs.get(variable.name, [])) for variable in variables.items)
    unused = [name for name in variables.names if name not in specs] if files or specs else []
    for name in cases.parameter_names if cases else ():
        if name in unused:
            raise node.error(f"the cases set {name}, and no template uses it. Write {{{{ {name} }}}} where it belongs.")
    if unused:
        warn(f"{node.file}:{node.line}: no template uses {', '.join(unused)}, which then only standard input carries.")
    return replace(variables, items=items) if files or specs else variables
