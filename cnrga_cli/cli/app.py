"""The commands and their options."""

import gc
import os
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from cnrga_cli import __version__
from cnrga_cli.cli.output import BAD_INPUT, say
from cnrga_cli.core.limits import MOST_JOBS
from cnrga_cli.errors import InputError
from cnrga_cli.streams import forgive_closed_pipes

app = typer.Typer(
    help="An experiment runner for the non-revisiting genetic algorithm with constant memory. It also compares "
    "optimizers, and tunes costly simulators and lab experiments.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


Format = StrEnum("Format", ["terminal", "markdown", "latex", "csv", "html", "cec", "cec2024", "coco"])
Direction = StrEnum("Direction", ["min", "max"])
Suite = StrEnum("Suite", ["cec2013", "cec2017"])


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cnrga {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML file, or the name of a shipped config.")]


def _load(config: Path, runs_here: bool, out: Path | None = None, workers: int | None = None) -> Any:
    from cnrga_cli.config.load import load_config
    from cnrga_cli.config.shipped import find_config

    if (path := find_config(config)) != config:
        say(f"Using the shipped config {path.name}.")
    return load_config(path, runs_here, out, workers)


@app.command()
def check(
    config: ConfigPath,
    design: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="The design, a variable at a time; or `best`, that of the results."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The results, for `--design best`. Default: results/<name>.")
    ] = None,
) -> None:
    """Evaluate one design of each problem, and show what went in and came out. No results are touched."""
    loaded = _load(config, runs_here=False, out=out)

    from cnrga_cli.cli.check import check_problems

    raise typer.Exit(check_problems(loaded, design or []))


@app.command()
def run(
    config: ConfigPath,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The experiment's folder. Default: results/<name>.")
    ] = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", min=1, help="Runs at a time. Default: all cores.")] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=MOST_JOBS, help="Evaluations at a time in a run. Default: the config's."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the config and show the plan.")] = False,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    adopt: Annotated[
        bool, typer.Option("--adopt", help="Take the runs in a folder that lost its manifest as this config's.")
    ] = False,
) -> None:
    """Run an experiment, or whatever is left of it."""
    loaded = _load(config, runs_here=scheduler is None, out=out, workers=workers)

    from cnrga_cli.cli.run import run_experiment

    raise typer.Exit(run_experiment(loaded, jobs, dry_run, scheduler, adopt))


@app.command()
def suggest(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML file whose problem has a `table`.")],
    count: Annotated[int, typer.Option("--count", "-n", metavar="N", min=1, max=1000, help="How many.")] = 1,
) -> None:
    """Add the next experiments to your table, for you to make by hand."""
    from cnrga_cli.cli.suggest import suggest_experiments

    suggest_experiments(config, count)


ResultsFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The experiment's folder, such as results/arm.")]


@app.command()
def status(folder: ResultsFolder) -> None:
    """Show what is done, under way and failed, the best so far and the time left."""
    from cnrga_cli.cli.status import print_status

    print_status(folder)


@app.command()
def stop(folder: ResultsFolder) -> None:
    """Have a running experiment finish the evaluations under way, and exit. `cnrga run` resumes it."""
    from cnrga_cli.cli.status import request_stop

    request_stop(folder)


@app.command()
def report(
    folders: Annotated[
        list[Path],
        typer.Argument(
            metavar="DIR...",
            help="Experiments, folders above them, a config with a `table`, CEC result files, or COCO or IOHprofiler "
            "logs, also as archives.",
        ),
    ],
    formats: Annotated[
        list[Format] | None,
        typer.Option("--format", case_sensitive=False, help="Default: terminal; with --out, also every document."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write files and figures here.")] = None,
    alpha: Annotated[float, typer.Option(metavar="LEVEL", help="The significance level.")] = 0.05,
    reference: Annotated[
        str | None, typer.Option(metavar="NAME", help="The algorithm to test against. Default: cNrGA, or the first.")
    ] = None,
    error: Annotated[bool, typer.Option("--error", help="Show the distance to the optimum, not the fitness.")] = False,
    tolerance: Annotated[
        float | None, typer.Option(metavar="ERROR", help="Smaller errors count as 0. Default: 1e-8 on suites.")
    ] = None,
    merge: Annotated[bool, typer.Option("--merge", help="Compare experiments on the same problems as one.")] = False,
    exclude: Annotated[list[str] | None, typer.Option(metavar="LABEL", help="Leave this algorithm out.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Print every table, and not only the main ones.")] = False,
    suite: Annotated[
        Suite | None,
        typer.Option(case_sensitive=False, help="The suite of the CEC result files. Default: by their rows."),
    ] = None,
    targets: Annotated[
        str | None, typer.Option(metavar="ERRORS", help="For success rates and ERTs. Default: 1e1,1e-1,1e-5,1e-8.")
    ] = None,
    rename: Annotated[
        list[str] | None, typer.Option(metavar="OLD=NEW", help="Give an algorithm another name throughout the report.")
    ] = None,
    columns: Annotated[
        int, typer.Option(metavar="N", min=1, max=2, help="The columns of the article that LaTeX tables must fit.")
    ] = 1,
    direction: Annotated[
        Direction | None, typer.Option(case_sensitive=False, help="Of the values in a table that does not state it.")
    ] = None,
) -> None:
    """Make tables, statistics and figures from stored results."""
    if not 0 < alpha < 1:
        raise InputError(f"--alpha: expected a level between 0 and 1, got {alpha}.")
    if tolerance is not None and not 0 <= tolerance < float("inf"):
        raise InputError(f"--tolerance: expected a number from 0 up, got {tolerance}.")

    # Libraries and results live to the end, so searching them for garbage again and again only costs time.
    gc.set_threshold(100_000)
    from cnrga_cli.cli.report import read_targets, write_report
    from cnrga_cli.report.content import ReportOptions

    gc.freeze()
    options = ReportOptions(alpha, reference, error, tolerance, read_targets(targets))
    names = [str(name) for name in formats or []]
    write_report(
        folders,
        names,
        out,
        options,
        merge,
        exclude or [],
        everything,
        suite and str(suite),
        rename or [],
        columns,
        direction and str(direction),
    )


@app.command("list")
def list_all() -> None:
    """Show the algorithms with their parameters, the suites, and the shipped configs."""
    from cnrga_cli.cli.listing import print_catalogue

    print_catalogue()


@app.command()
def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The config to create.")],
    lab: Annotated[bool, typer.Option("--lab", help="For experiments that you make by hand.")] = False,
    fit: Annotated[bool, typer.Option("--fit", help="For fitting a model to measurements.")] = False,
) -> None:
    """Write a commented config to start from."""
    from cnrga_cli.cli.init import write_starter

    if lab and fit:
        raise InputError("Give --lab or --fit, not both.")
    write_starter(file, "lab" if lab else "fit" if fit else "simulator")


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The work is spread over processes, and idle BLAS threads only slow the start.
    if "OMP_NUM_THREADS" not in os.environ:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    forgive_closed_pipes()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app()
    except InputError as error:
        say(str(error))
        sys.exit(BAD_INPUT)
    except OSError as error:
        say(f"{error.filename or 'cnrga'}: {error.strerror or error}.")
        sys.exit(BAD_INPUT)
