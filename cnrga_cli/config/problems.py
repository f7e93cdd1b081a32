"""The keys that say what to optimise: a suite's, and `problems`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cnrga_cli.config import commands, values
from cnrga_cli.config import outputs as output_keys
from cnrga_cli.config.cases import read_along_key, read_cases_key
from cnrga_cli.config.code_versions import code_settings, read_fingerprint_line
from cnrga_cli.config.document import Node
from cnrga_cli.config.suites import check_count, names_a_suite, names_own_suite, read_suite
from cnrga_cli.config.variables import read_rules, read_variables, read_x0
from cnrga_cli.core.parameters import ON_ERROR, PATIENCE
from cnrga_cli.experiment.model_edits import model_of
from cnrga_cli.problem.problem import Problem
from cnrga_cli.simulator.edits.file_record import FileRecord
from cnrga_cli.simulator.program import Program
from cnrga_cli.simulator.user_code import UserCode, find_code
from cnrga_cli.storage.plan import ProblemEntry

_KEYS = (
    *("name", "objective", "command", "steps", "bounds", "dimension", "variables", "rules", "cases", "along"),
    *output_keys.KEYS,
    *commands.KEYS,
    *("fit", "batch", "optimum_value", "on_error", "timeout", "fingerprint", "x0", "target", "patience"),
)


def read_problems(config: dict[str, Node], root: Node, folder: Path) -> list[ProblemEntry]:
    has_suite = names_a_suite(config)
    if not has_suite and "problems" not in config:
        raise root.error("there is nothing to optimise. Add `suite: cec2013`, or `problems`.")
    if "fingerprint" in config and not names_own_suite(config):
        raise config["fingerprint"].error(
            "here it is for a suite of your own. Put it in the entry whose code you edited."
        )
    entries = read_suite(config, root, folder) if has_suite else []
    # A second entry of the same name would share a row of the tables with another function.
    taken = {entry.name.casefold() for entry in entries}
    for item in config["problems"].items() if "problems" in config else []:
        own = _read_own(item, config.get("dimension"), folder)
        if own[0].name.casefold() in taken:
            raise item.error(f"duplicate name {own[0].name!r}. Give each problem its own.")
        taken.add(own[0].name.casefold())
        entries += own
        check_count(item, len(entries))
    return entries


def _read_own(item: Node, shared_dimension: Node | None, folder: Path) -> list[ProblemEntry]:
    fields = item.fields(_KEYS, required=("name",))
    if sum(key in fields for key in ("objective", "command", "steps")) != 1:
        raise item.error("give either `objective` (a Python function) or `command` (a program), or `steps` (several).")
    is_program = "objective" not in fields
    name = values.name(fields["name"])
    batch = "batch" in fields and values.flag(fields["batch"])
    outputs = output_keys.read_outputs(item, fields)
    settings: dict[str, Any] = {
        "maximize": outputs.sign < 0,
        "optimum_value": _finite(fields["optimum_value"]) if "optimum_value" in fields else None,
        "on_error": values.parameter(fields["on_error"], ON_ERROR) if "on_error" in fields else ON_ERROR.default,
    }
    for key in ("target", "optimum_value") if outputs.has_front else ():
        if key in fields:
            raise fields[key].error("this is for one objective. With several, the answer is a front and no one value.")
    spaces = read_variables(item, fields, shared_dimension)
    if "target" in fields:
        settings["target"] = _finite(fields["target"])
    if is_program and batch:
        raise fields["batch"].error("a command gets one point at a time. `batch` is for an `objective`.")
    timeout = {"timeout": values.seconds(fields["timeout"])} if "timeout" in fields else {}
    cases = read_cases_key(fields, outputs, folder)
    axes = read_along_key(fields, outputs)
    entries = []
    for variables, described in spaces:
        with (fields.get("constraints") or fields.get("objectives") or item).blamed():
            outputs.check_apart_from(variables.names)
        if cases:
            with (fields.get("cases") or fields["fit"]).blamed():
                cases.check_apart_from(variables, outputs)
        source: UserCode | Program
        if is_program:
            source, origin = commands.read_command(fields, folder, variables, outputs, cases, axes)
            variables = replace(variables, items=source.command.variables.items[: len(variables.items)])
        else:
            source, origin = _read_function(fields, folder)
        if "rules" in fields:
            variables = read_rules(fields["rules"], variables)
        rules = {"rules": variables.settings["rules"]} if variables.rules else {}
        own: dict[str, Any] = settings | origin | timeout | code_settings(source) | described | outputs.settings | rules
        results = [*source.command.answer.readers] if isinstance(source, Program) else None
        names = [*variables.names, *outputs.names, *(results or ()), *axes.values()]
        names = [*dict.fromkeys([*names, *(cases.parameter_names if cases else ())])]
        are_all_named = is_program or "fit" not in fields
        units = output_keys.read_units(fields["units"], names, are_all_named) if "units" in fields else {}
        fit = None
        if "fit" in fields:
            from cnrga_cli.config.fit import read_fit_key  # here, since it loads NumPy

            fit = read_fit_key(fields["fit"], outputs, folder, results, units)
            own["fit"] = fit.settings
        problem = Problem(variables, outputs, fit, units, cases, axes)
        own |= {"cases": cases.settings} if cases else {}
        starts = None
        if "x0" in fields:
            model = model_of(own, source, FileRecord(folder))
            starts = read_x0(fields["x0"], problem, model, own.get("result", {}))
            own["x0"] = starts.settings
        entry = ProblemEntry(
            name=name,
            dimension=len(variables.items),
            settings=own,
            best_of_x0=starts.best(problem) if starts else {},
            accepted=read_fingerprint_line(fields),
            x0_size=len(starts.items) if starts else None,
            objective=source,
            batch=batch,
            stated=problem,
            starts=starts,
            patience=values.parameter(fields["patience"], PATIENCE) if "patience" in fields else None,
            units=units,
        )
        entries.append(entry)
    return entries


def _read_function(fields: dict[str, Node], folder: Path) -> tuple[UserCode, dict[str, Any]]:
    command_keys = [key for key in fields if key in commands.KEYS]
    if command_keys:
        raise fields[command_keys[0]].error("this is for a `command`, and not for an `objective`.")
    node = fields["objective"]
    with node.blamed():
        return find_code(node.text("file.py:function"), folder), {"objective": node.text()}


def _finite(node: Node) -> float:
    if abs(number := values.real(node)) == float("inf"):
        raise node.error(f"{node.value} is too large for a floating-point number.")
    return number
