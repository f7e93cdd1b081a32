"""File systems on which `flock` fails, as some NFS and Lustre mounts do."""

import pytest

from experiment.held_runs import held, prepare
from support import cnrga, results_in, write

NO_FLOCK = """
import errno, fcntl
def flock(*arguments):
    raise OSError(errno.{0}, "no locks")
fcntl.flock = flock
"""


@pytest.mark.slow
def test_runs_work_exclude_each_other_and_survive_a_kill(tmp_path, monkeypatch, unbroken):
    monkeypatch.setenv("PYTHONPATH", str(write(tmp_path / "site", {"sitecustomize.py": NO_FLOCK.format("ENOSYS")})))
    with held(tmp_path) as (runner, _):
        assert "already working" in cnrga("run", "held.yaml", "--out", "out", cwd=tmp_path, status=2).stderr
        runner.kill()
    (tmp_path / "gate").unlink()
    write(tmp_path, {"held.yaml": (tmp_path / "held.yaml").read_text().replace("journal: false", "journal: true")})
    cnrga("run", "held.yaml", "--out", "out", cwd=tmp_path)
    assert results_in(tmp_path / "out") == unbroken


@pytest.mark.slow
@pytest.mark.parametrize("code", ["ENOLCK", "ENOSYS"])
def test_a_lock_left_by_another_machine_has_a_way_out(tmp_path, monkeypatch, code):
    monkeypatch.setenv("PYTHONPATH", str(write(tmp_path / "site", {"sitecustomize.py": NO_FLOCK.format(code)})))
    prepare(write(tmp_path, {"out/.lock.owner": "1\nelsewhere\n"}))
    assert "delete out/.lock.owner" in cnrga("run", "held.yaml", "--out", "out", cwd=tmp_path, status=2).stderr
