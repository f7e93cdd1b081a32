"""Dask's own command for a scheduler or a worker, in a fork of a process that has already imported them."""

import gc
import os
import sys

from distributed.cli import dask_scheduler, dask_worker


def serve(kind, arguments, folder, environment):
    gc.freeze()
    os.setsid()
    os.chdir(folder)
    os.environ.update(environment)
    sys.path.insert(0, str(folder))
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    {"scheduler": dask_scheduler, "worker": dask_worker}[kind].main(arguments)
