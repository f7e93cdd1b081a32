"""The package as a wheel has it, away from the checkout."""

import subprocess
import sys
import zipfile

import pytest

from support import ROOT, cnrga


@pytest.mark.slow
def test_a_wheel_runs_and_reports_with_its_own_data_and_configs(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT], check=True, capture_output=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert sum(member.compress_size for member in wheel.infolist()) < 10**7
        assert "cnrga_cli/configs/peers.py" in wheel.namelist()
        wheel.extractall(tmp_path / "site")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    there = {
        "cwd": elsewhere,
        "env": {"PYTHONPATH": str(tmp_path / "site"), "CNRGA_CACHE_DIR": str(tmp_path / "cache")},
    }
    where = cnrga(command=[sys.executable, "-c", "import cnrga_cli; print(cnrga_cli.__file__)"], **there).stdout
    assert where.startswith(str(tmp_path / "site"))

    assert "200 to run" in cnrga("run", "configs/quick.yaml", "--dry-run", **there).stdout
    cnrga("init", "mine.yaml", **there)
    (elsewhere / "c.yaml").write_text("functions: [1, 22]\nmax_fes: 1e5\nseeds: 2\nalgorithms: [rga]")
    assert cnrga("run", "c.yaml", "--jobs", 2, **there).stderr.count("Compiling") == 1
    compiled = {path.name.partition("-")[0] for path in (tmp_path / "cache").rglob("*.nbi")}
    assert {name for name in compiled if name.startswith("formulas.")} == {"formulas.sphere", "formulas.schwefel"}
    assert not {name for name in compiled if name.startswith(("basics.", "visit.", "lshade."))}
    assert "Compiling" not in cnrga("run", "c.yaml", "--jobs", 1, "--out", "again", **there).stderr
    assert "Means that agree with the paper" in cnrga("report", "results", "--format", "html", **there).stdout
