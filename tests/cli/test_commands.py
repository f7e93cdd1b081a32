import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import pytest

import cnrga_cli

from support import ALGORITHMS, COMMAND, ROOT, SMALL, cnrga


def test_version_and_list():
    assert cnrga("--version").stdout == f"cnrga {cnrga_cli.__version__}\n"
    listed = cnrga("list").stdout
    assert all(word in listed for word in [*ALGORITHMS, "swarm = 40", "bbob", "quick"])
    groups = [re.findall(r"(?m)^ (\S+)", group) for group in listed.split("cnrga run NAME")[1:]]
    assert sorted(name for group in groups for name in group) == sorted(p.stem for p in ROOT.glob("configs/*.yaml"))
    assert [name in group for name, group in zip(("timing", "preamp", "long"), groups, strict=True)] == [True] * 3


def test_init_writes_a_valid_config_and_overwrites_nothing(tmp_path):
    cnrga("init", "new/my study.yaml", cwd=tmp_path)
    assert "1 to run" in cnrga("run", "new/my study.yaml", "--dry-run", cwd=tmp_path).stdout
    assert not (tmp_path / "results").exists()
    assert "exists already" in cnrga("init", "new/my study.yaml", cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.yaml"], "no such config"),
        (["."], "is a folder"),
        (["quick", "--jobs", "0"], "--jobs"),
        (["quick", "--out", "file/below"], "cannot write results here"),
    ],
)
def test_bad_arguments(tmp_path, arguments, cause):
    (tmp_path / "file").touch()
    assert cause in cnrga("run", *arguments, cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize(("arguments", "status"), [(["--help"], 0), (["run", "wrong.yaml"], 2)])
def test_help_and_config_errors_load_no_numerical_library(tmp_path, arguments, status):
    (tmp_path / "wrong.yaml").write_text(SMALL.replace("dimension: 5", "dimension: 25"))
    log = cnrga(*arguments, cwd=tmp_path, status=status, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "scipy", "matplotlib", "pandas"}


@pytest.mark.slow
def test_a_terminal_gets_a_bar_and_a_pipe_gets_none(tmp_path):
    (tmp_path / "small.yaml").write_text(SMALL)
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, "run", "small.yaml", "--jobs", "1"], cwd=tmp_path, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert all(part.encode() in shown for part in ("━", "40/40", "left"))
    assert "\x1b" not in cnrga("run", "small.yaml", "--out", "piped", "--jobs", 1, cwd=tmp_path).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "banned"),
    [
        ("run.minimize", ["cnrga_cli.suites.cec2013", "cnrga_cli.experiment"]),
        ("experiment.execute", ["cnrga_cli.report", "cnrga_cli.cli"]),
        ("config.load", ["numpy", "psutil"]),
        ("report.render.files", ["cnrga_cli.cli", "numba"]),
    ],
)
def test_imports_go_one_way(module, banned):
    script = f"import sys, cnrga_cli.{module}; print(*sys.modules)"
    assert not set(banned) & set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_a_missing_argument_is_named():
    assert "CONFIG" in cnrga("run", status=2).stderr
