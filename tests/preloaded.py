"""The command, forked from a process that has done its imports: those take longer than most tests' own work.

Each line of input asks for one call, and is answered with its exit status.
"""

import atexit
import gc
import json
import os
import signal
import sys
from importlib import import_module

from cnrga_cli.cli.app import main

for module in ("cli.running", "cli.checking", "cli.reporting", "report.figures.panels", "report.engineer.estimates"):
    import_module(f"cnrga_cli.{module}")
import_module("distributed")
gc.freeze()

for line in sys.stdin:
    if child := os.fork():
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
        continue
    arguments, folder, environment, streams, seconds = json.loads(line)
    for number, path in enumerate(streams):
        os.dup2(os.open(path, os.O_RDWR | os.O_APPEND), number)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    signal.alarm(seconds)
    sys.argv, sys.path[0] = ["cnrga", *arguments], folder
    try:
        main()
    except SystemExit as end:
        # Taking so many modules apart would cost more than the call.
        atexit._run_exitfuncs()
        sys.stdout.flush()
        os._exit(end.code)
