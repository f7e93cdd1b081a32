"""The package as a wheel has it, away from the checkout."""

import subprocess
import sys
import zipfile

from support import ROOT, cnrga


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

    assert cnrga("run", "configs/quick.yaml", "--jobs", 2, **there).stderr.count("Compiling") == 1
    assert list((tmp_path / "cache").glob("*/cec2013*"))
    assert not list((tmp_path / "cache").glob("*/cec2017*"))
    cnrga("init", "mine.yaml", **there)
    assert "Compiling" not in cnrga("run", "quick", "--out", "again", **there).stderr
    assert "Means that agree with the paper" in cnrga("report", "results", "--format", "html", **there).stdout
