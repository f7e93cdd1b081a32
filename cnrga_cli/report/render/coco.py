"""Runs on BBOB in COCO's format, for `cocopp` and IOHanalyzer. `load.coco` describes the files."""

import math
from collections import defaultdict

import pandas as pd

from cnrga_cli import __version__
from cnrga_cli.errors import InputError
from cnrga_cli.escapes import file_name
from cnrga_cli.problem.hitting_times import TARGETS, hits_of
from cnrga_cli.report.load.coco import EXPORT_COMMENT
from cnrga_cli.report.load.study import Study
from cnrga_cli.storage.plan import ProblemEntry

_INFO_HEADER = (
    "suite = 'bbob', funcId = {function}, DIM = {dimension}, Precision = 1.000e-08, algId = '{algorithm}', "
    "logger = 'bbob', data_format = 'bbob-new2'"
)
_DATA_HEADER = (
    "% f evaluations | g evaluations | best noise-free fitness - Fopt ({optimum:.12e}) + sum g_i+ | "
    "measured fitness | best measured fitness or single-digit g-values"
)


def export(studies: list[Study]) -> dict[str, str]:
    """Return the files' texts by path: a folder for each algorithm, with its runs to the largest budget."""
    exported = {study: runs for study in studies if len(runs := _own_bbob_runs(study))}
    if not exported:
        raise InputError(
            "--format coco: COCO's files hold runs on BBOB, and no experiment here has any. See the shipped config "
            "`study-bbob`."
        )
    files: dict[str, str] = {}
    for study, runs in exported.items():
        for label, own in runs.groupby("algorithm", sort=False):
            name = study.public_name(str(label))
            folder = file_name(f"{study.title}-{name}" if len(exported) > 1 else name)
            files |= {f"{folder}/{path}": text for path, text in _algorithms_files(study, name, own).items()}
    return files


def _own_bbob_runs(study: Study) -> pd.DataFrame:
    frame = study.frame
    experiment = study.experiment
    names = [problem.name for problem in experiment.problems.values() if problem.settings.get("suite") == "bbob"]
    frame = frame[frame["algorithm"].isin(experiment.algorithms) & frame["function"].isin(names)]
    largest = frame.groupby(["algorithm", "dimension"])["max_fes"].transform("max")
    runs = frame[(frame["max_fes"] == largest) & (frame["evaluations"] <= frame["spent"])]
    if runs["hits"].isna().any():
        raise InputError(
            f"--format coco: some runs of {study.title} did not record when they reached each target, and COCO's "
            "files would pass their checkpoints off as such times. Run the config again in a new folder, with --out."
        )
    return runs


def _algorithms_files(study: Study, name: str, runs: pd.DataFrame) -> dict[str, str]:
    groups = defaultdict[tuple[int, int], list[tuple[ProblemEntry, pd.DataFrame]]](list)
    for _, run in runs.groupby(["function", "dimension", "seed"], sort=False):
        problem = study.experiment.problems[run["function"].iloc[0], int(run["dimension"].iloc[0])]
        groups[problem.settings["function"], problem.dimension].append((problem, run))
    # COCO's header has no way to escape its quotes and commas.
    algorithm = " ".join(name.replace("'", "’").replace(",", ";").split())
    files = defaultdict[str, str](str)
    for (function, dimension), members in sorted(groups.items()):
        stem = f"data_f{function}/bbobexp_f{function}_DIM{dimension}"
        listed = [f"{stem}.dat"]
        for problem, run in members:
            last = run.iloc[-1]
            optimum = _optimum(run)
            at_checkpoints = dict(zip(run["evaluations"], run["error"], strict=True))
            at_hits = _errors_at_hits(study, problem, run, optimum) | {last["evaluations"]: last["error"]}
            files[f"{stem}.dat"] += _block(at_hits, optimum)
            files[f"{stem}.tdat"] += _block(at_checkpoints, optimum)
            listed.append(f"{problem.settings['instance']}:{last['evaluations']}|{last['error']:.1e}")
        header = _INFO_HEADER.format(function=function, dimension=dimension, algorithm=algorithm)
        files[f"bbobexp_f{function}.info"] += f"{header}\n{EXPORT_COMMENT} {__version__}\n{', '.join(listed)}\n"
    return files


def _errors_at_hits(study: Study, problem: ProblemEntry, run: pd.DataFrame, optimum: float) -> dict[int, float]:
    """Return the error at each evaluation that reached a new target.

    A run whose hits do not begin with its first evaluation has recorded none above 100, so its journal must tell them.
    """
    last = run.iloc[-1]
    hits = dict(last["hits"])
    if min(hits, default=math.inf) <= 1:
        return hits
    for record in study.records:
        planned = record.run
        own = planned.algorithm.label, planned.problem.key, planned.seed, planned.max_fes
        if own == (last["algorithm"], problem.key, last["seed"], last["max_fes"]) and (
            made := study.evaluations(record)
        ):
            easy = hits_of(made.numbers.tolist(), made.outcomes[:, 0] - optimum)
            return {hit.evaluation: hit.error for hit in easy if hit.error > TARGETS[0]} | hits
    raise InputError(
        f"--format coco: some runs of {study.title} did not record when they reached errors above 100, and have no "
        "journal. COCO's tools would give wrong times for those. Run the config again in a new folder, with --out."
    )


def _optimum(run: pd.DataFrame) -> float:
    """Return the run's optimum, rounded to the two decimals that BBOB's optima have."""
    last = run.iloc[-1]
    return round(float(last["best_fitness"] - last["error"]), 2)


def _block(errors: dict[int, float], optimum: float) -> str:
    """Write one run's lines. A run records only its best value so far, so that also stands for the measured one."""
    lines = [_DATA_HEADER.format(optimum=optimum)]
    for evaluation, error in errors.items():
        if not math.isnan(error):
            lines.append(f"{evaluation} 0 {error:+.16e} {error + optimum:+.16e} {error + optimum:+.16e}")
    return "\n".join(lines) + "\n"
