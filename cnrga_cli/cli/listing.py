"""`cnrga list`."""

from dataclasses import replace

from rich.console import Console
from rich.table import Table

from cnrga_cli.config.shipped import shipped_configs, summary
from cnrga_cli.core.parameters import ARCHIVE_PARAMETERS, PRUNING, Parameter
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.suites.registry import SUITES


def print_catalogue() -> None:
    console = Console(markup=False, highlight=False)

    def section(title: str, rows: list[tuple[str, str]]) -> None:
        table = Table.grid(padding=(0, 1), pad_edge=True)
        table.add_column(min_width=26, no_wrap=True)
        table.add_column()
        for row in rows:
            table.add_row(*row)
        console.print(title, style="bold")
        console.print(table)
        console.print()

    console.print("auto: cnrbo or cnrma, by the budget and the problem. It is the default for your own problems.\n")
    for algorithm in ALGORITHMS.values():
        shown = algorithm.parameters if algorithm.built_in_archive else algorithm.own_parameters
        title = f"{algorithm.id} ({algorithm.title}): {algorithm.summary}{_extra(algorithm.needs)}"
        shown = tuple(replace(each, default=algorithm.built_in_archive) if each is PRUNING else each for each in shown)
        section(title, [_parameter_row(parameter) for parameter in shown])
    wrappable = [a.id for a in ALGORITHMS.values() if a.accepts_changed_points and not a.built_in_archive]
    section(f"Also for {', '.join(wrappable)} and your own", [_parameter_row(p) for p in ARCHIVE_PARAMETERS])
    suites = [
        (name, f"{suite.title}, functions {suite.functions_text}, D = {suite.dimensions_text}{_extra(suite.needs)}")
        for name, suite in SUITES.items()
    ]
    section("Suites", suites)
    configs = {name: summary(path) for name, path in shipped_configs().items()}
    for kind, title in {"Paper": "The paper's configs", "Example": "Examples", "Study": "Our studies"}.items():
        section(f"{title}: cnrga run NAME", [(name, text) for name, (own, text) in configs.items() if own == kind])


def _parameter_row(parameter: Parameter) -> tuple[str, str]:
    default = f"{parameter.default:.4g}" if parameter.kind is float else str(parameter.default).lower()
    return f"{parameter.name} = {default}", parameter.meaning


def _extra(needs: tuple[str, str] | None) -> str:
    return f" (extra: {needs[1]})" if needs else ""
