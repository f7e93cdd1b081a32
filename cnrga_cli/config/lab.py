"""A config whose problem has a `table` in place of an objective."""

from pathlib import Path
from typing import Any

from cnrga_cli.config import outputs as output_keys
from cnrga_cli.config import values
from cnrga_cli.config.algorithms import read_seeds
from cnrga_cli.config.document import Node, read_document
from cnrga_cli.config.variables import read_rules, read_variables
from cnrga_cli.core.limits import MOST_EVALUATIONS
from cnrga_cli.problem.problem import Problem
from cnrga_cli.run.lab.campaign import LabCampaign
from cnrga_cli.storage.plan import ProblemEntry

_KEYS = ("name", "problems", "max_fes", "seeds")
_PROBLEM_KEYS = ("name", "table", "variables", "rules", *output_keys.KEYS)


def load_table_config(path: Path) -> LabCampaign:
    """Read the config of experiments that are made by hand. No code of the user's is run."""
    root = read_document(path)
    item = _the_problem(root)
    config = root.fields(_KEYS)
    fields = item.fields(_PROBLEM_KEYS, required=("name", "variables"))
    outputs = output_keys.read_outputs(item, fields, is_noisy_by_default=True)
    ((variables, described),) = read_variables(item, fields, None)
    with (fields.get("constraints") or fields.get("objectives") or item).blamed():
        outputs.check_apart_from(variables.names)
    if "rules" in fields:
        variables = read_rules(fields["rules"], variables)
    table = fields["table"].text("a file").replace("\\", "/")
    settings: dict[str, Any] = {"table": table, "maximize": outputs.sign < 0} | variables.settings | outputs.settings
    names = [*variables.names, *outputs.names]
    units = output_keys.read_units(fields["units"], names, are_all=True) if "units" in fields else {}
    problem = Problem(variables, outputs, units=units)
    entry = ProblemEntry(
        values.name(fields["name"]), len(variables.items), described | settings, stated=problem, units=units
    )

    seeds = read_seeds(config["seeds"]) if "seeds" in config else (1,)
    if len(seeds) > 1:
        raise config["seeds"].error("a table is one run. Give one seed, as in [7].")
    return LabCampaign(
        name=values.name(config["name"]) if "name" in config else entry.name,
        entry=entry,
        table=path.parent / table,
        seed=seeds[0],
        max_fes=values.whole(config["max_fes"], 1, MOST_EVALUATIONS) if "max_fes" in config else None,
    )


def _the_problem(root: Node) -> Node:
    listed = root.fields(("problems",), others=True).get("problems")
    items = listed.items() if listed else []
    if not any("table" in item.fields(("table",), others=True) for item in items):
        raise root.error("no problem here has a `table`. For a simulated one use `cnrga run`, and report its folder.")
    if len(items) > 1:
        raise items[1].error("a problem with a `table` needs a config of its own.")
    return items[0]
