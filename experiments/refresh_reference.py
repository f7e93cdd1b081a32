"""Run the named shipped configs from nothing, and replace results/reference with the outcome.

The runs go to results/reference-runs, and stay there. That folder must not exist, so that no run of older code is used.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

RUNS, REFERENCE = Path("results/reference-runs"), Path("results/reference")
KEY_FIGURES = (
    *("cec2013-d30-convergence", "cec2013-d30-final", "cec2013-d30-ranks", "cec2013-d30-anytime"),
    *("cec2013-d30-prune-lists-1", "timing-d30-time-ratio", "intervals-d30-inside-interval-widths"),
)


def _cnrga(*arguments: object) -> None:
    if status := subprocess.call([sys.executable, "-m", "cnrga_cli", *map(str, arguments)]):
        sys.exit(status)


def publish(folders: list[Path]) -> None:
    from cnrga_cli.report import assemble, content
    from cnrga_cli.report.load.folders import load_studies
    from cnrga_cli.report.load.merge import merge_hint
    from cnrga_cli.report.plotting import style
    from cnrga_cli.report.render import markdown, tidy

    studies, warnings = load_studies(folders)
    if faults := [warning for warning in warnings if warning not in merge_hint(studies)]:
        sys.exit("\n".join(faults))
    analyses = assemble.analyse(studies, content.ReportOptions())
    report = assemble.build_report(studies, analyses, [])
    figures = {section.file_stem(figure): figure for section in report.everything for figure in section.figures}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "figures").mkdir()
        for stem in KEY_FIGURES:
            Path(folder, "figures", f"{stem}.png").write_bytes(style.render(figures[stem], ["png"]).images["png"])
        Path(folder, "report.md").write_text(markdown.render(report, KEY_FIGURES), encoding="utf-8")
        Path(folder, "final-values.csv").write_text(tidy.final_values(analyses), encoding="utf-8")
        shutil.rmtree(REFERENCE / "figures", ignore_errors=True)
        shutil.copytree(folder, REFERENCE, dirs_exist_ok=True)
    REFERENCE.chmod(0o755)


def main(names: list[str]) -> None:
    if RUNS.exists():
        sys.exit(f"{RUNS} holds earlier runs. Move or delete it first.")
    for name in names:
        _cnrga("run", f"configs/{name}.yaml", "--out", RUNS / name)
    publish([RUNS / name for name in names])


if __name__ == "__main__":
    main(sys.argv[1:])
