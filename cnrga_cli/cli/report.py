"""What `cnrga report` does."""

import math
import sys
from pathlib import Path

from cnrga_cli.cli.output import say
from cnrga_cli.errors import InputError, brief
from cnrga_cli.phrases import counted
from cnrga_cli.problem.hitting_times import TARGETS
from cnrga_cli.report.assemble import analyse, build_report
from cnrga_cli.report.content import ReportOptions
from cnrga_cli.report.load.folders import load_studies
from cnrga_cli.report.load.study import unreadable
from cnrga_cli.report.render.files import COMPETITIONS, MAIN_FILES, documents
from cnrga_cli.report.render.saving import save
from cnrga_cli.report.render.terminal import print_report


def read_targets(text: str | None) -> tuple[float, ...]:
    """Parse --targets, and sort them from the easiest.

    Each must be one of COCO's to two digits, since runs record no others.
    """
    targets = set()
    for item in [] if text is None else text.split(","):
        try:
            wanted = float(item)
        except ValueError:
            wanted = math.nan
        if not 0 < wanted < math.inf:
            raise InputError(f"--targets: expected errors above 0, such as 1e-1,1e-5, got {brief(item)}.")
        nearest = min(TARGETS, key=lambda target: abs(math.log(target) - math.log(wanted)))
        if f"{nearest:.1e}" != f"{wanted:.1e}":
            raise InputError(
                f"--targets: runs record COCO's 51 targets, five to a decade from 1e2 down to 1e-8, and {item.strip()} "
                f"is none of them. The nearest is {nearest:.3g}."
            )
        targets.add(nearest)
    return tuple(sorted(targets, reverse=True))


def write_report(
    folders: list[Path],
    formats: list[str],
    out: Path | None,
    options: ReportOptions,
    merging: bool,
    excluded: list[str],
    everything: bool,
    suite: str | None,
    renamed: list[str],
    columns: int,
    direction: str | None,
) -> None:
    formats = list(dict.fromkeys(formats)) or ["terminal", *(MAIN_FILES if out else [])]
    if out is None and (len(formats) > 1 or formats[0] in (*COMPETITIONS, "coco")):
        raise InputError(f"--format {' and '.join(formats)} gives several files. Name a folder for them with --out.")
    if out is not None and formats == ["terminal"]:
        raise InputError("--format terminal writes no file. Leave out --out, or choose another format.")
    if out is not None and out.exists() and not out.is_dir():
        raise InputError(f"--out: {out} is a file. Name a folder.")

    if {*COMPETITIONS} <= {*formats}:
        raise InputError("--format cec and cec2024 would give each run twice. Write each to a folder of its own.")

    studies, warnings = load_studies(folders, merging, excluded, suite, renamed, direction)
    analyses = analyse(studies, options)
    report = build_report(studies, analyses, warnings)
    if "terminal" in formats:
        print_report(report, everything)
    if not ("terminal" in formats and sys.stdout.isatty()):
        for warning in report.warnings:
            say(warning)
    if formats == ["terminal"]:
        return
    files = documents(report, studies, analyses, formats, alone=out is None, columns=columns)
    for cause in (cause for cause in unreadable(studies) if cause not in report.warnings):
        say(cause)
    if out is None:
        sys.stdout.buffer.write(files[MAIN_FILES[formats[0]]])
        return
    save(files, out, [path for study in studies for path in study.inputs])
    first = next((MAIN_FILES[name] for name in ("html", *MAIN_FILES) if name in formats), None)
    say(f"Wrote {counted(len(files), 'file')} in {out}." + (f" Open {out / first}" if first else ""))
