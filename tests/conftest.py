import gc
import signal
from contextlib import ExitStack

import pytest
from threadpoolctl import threadpool_limits

from cnrga_cli.experiment.kernels import compile_missing
from cnrga_cli.suites.registry import SUITES

from experiment.held_runs import prepare
from support import ALGORITHMS, SMALL, cnrga, results_in


def pytest_configure():
    """A shell's background job ignores Ctrl-C, and the commands that the tests start would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    """Tests run side by side on all cores, where BLAS threads only wait for each other."""
    with threadpool_limits(1):
        yield


def pytest_collection_finish():
    """The libraries' millions of objects are no garbage, and need not be searched again and again."""
    gc.freeze()
    gc.set_threshold(100_000)


def pytest_sessionstart(session):
    """Fill the kernel cache once, before tests that run side by side each compile for themselves."""
    if not hasattr(session.config, "workerinput"):
        functions = [(name, number) for name in ("cec2013", "cec2017") for number in SUITES[name].functions]
        compile_missing(
            [*((name, 0) for name in ("archive", "grids", "rules", "diagnostics", *ALGORITHMS)), *functions]
        )


@pytest.fixture
def cluster(tmp_path_factory):
    from experiment.dask_cluster import Cluster

    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("cluster"))


@pytest.fixture(scope="session")
def small_results(tmp_path_factory):
    """A finished experiment. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("small")
    (folder / "small.yaml").write_text(SMALL)
    cnrga("run", "small.yaml", "--jobs", 1, cwd=folder)
    return folder / "results" / "small"


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The results of the experiment in held_runs, run here and left alone."""
    home = tmp_path_factory.mktemp("unbroken")
    prepare(home)
    cnrga("run", "held.yaml", "--out", "out", cwd=home)
    results = results_in(home / "out")
    assert len(results) == 8
    return results
