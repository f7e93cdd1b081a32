"""A config whose problem has a `table` in place of an objective."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cnrga_cli.core.limits import MOST_EVALUATIONS
from cnrga_cli.design.lab_table import LabTable, read_lab_table
from cnrga_cli.design.tables import read_limited
from cnrga_cli.design.variables import Variables
from cnrga_cli.experiment.config import outputs as output_keys
from cnrga_cli.experiment.config import values
from cnrga_cli.experiment.config.algorithms import read_seeds
from cnrga_cli.experiment.config.document import Node, read_document
from cnrga_cli.experiment.config.variables import read_rules, read_variables
from cnrga_cli.experiment.plan import ProblemEntry

_KEYS = ("name", "problems", "max_fes", "seeds")
_PROBLEM_KEYS = ("name", "table", "variables", "rules", *output_keys.KEYS)


@dataclass(frozen=True)
class TableConfig:
    name: str
    problem: ProblemEntry
    variables: Variables
    table: Path
    seed: int
    #: The most rows that the table is to get, if there is a limit.
    max_fes: int | None

    def read(self, data: bytes | None = None) -> LabTable:
        """From these bytes, or else from the file."""
        data = read_limited(self.table) if data is None else data
        return read_lab_table(self.table, data, self.variables, self.problem.outputs)


def load_table_config(path: Path) -> TableConfig:
    """No code of the user's is run."""
    root = read_document(path)
    item = _the_problem(root)
    config = root.fields(_KEYS)
    fields = item.fields(_PROBLEM_KEYS, required=("name", "variables"))
    outputs = output_keys.read_outputs(item, fields)
    ((variables, described),) = read_variables(item, fields, None)
    with (fields.get("constraints") or fields.get("objectives") or item).blamed():
        outputs.check_apart_from(variables.names)
    if "rules" in fields:
        variables = read_rules(fields["rules"], variables)
    table = fields["table"].text("a file").replace("\\", "/")
    settings: dict[str, Any] = {"table": table, "maximize": outputs.sign < 0} | variables.settings | outputs.settings
    names = [*variables.names, *outputs.names]
    units = output_keys.read_units(fields["units"], names, are_all=True) if "units" in fields else {}
    problem = ProblemEntry(values.name(fields["name"]), len(variables.items), described | settings, units=units)

    seeds = read_seeds(config["seeds"]) if "seeds" in config else (1,)
    if len(seeds) > 1:
        raise config["seeds"].error("a table is one run. Give one seed, as in [7].")
    return TableConfig(
        name=values.name(config["name"]) if "name" in config else problem.name,
        problem=problem,
        variables=variables,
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
