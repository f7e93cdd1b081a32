"""The cases that have ended while their design has no row in the journal yet, so that a kill loses none of them.

Each has a JSON file in the folder NAME.csv.cases beside the journal. The file also holds the design, the run's settings
and the model's digests, so it is never taken for another design, case or model.
"""

import json
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np

from cnrga_cli.problem.entries import Results
from cnrga_cli.run.evaluation.job_pools import Job
from cnrga_cli.run.resuming import Version, obstacles
from cnrga_cli.simulator.edits.file_digests import digest_of
from cnrga_cli.simulator.edits.model_version import FILE, Model, of_kind, prefixed
from cnrga_cli.storage.atomic import write_whole
from cnrga_cli.storage.journal import Journal


class EndedCases:
    def __init__(self, journal: Journal, model: Model | None) -> None:
        self._journal = journal
        self._model = model
        self._folder = journal.path.with_name(f"{journal.path.name}.cases")
        settings = journal.settings_without_digests
        self._settings = {"settings": digest_of(json.dumps(settings, sort_keys=True).encode())}
        #: By the number of an evaluation, as its files' names give it.
        self._paths = defaultdict[str, set[Path]](set)
        for path in self._folder.glob("*-*.json"):
            self._paths[path.name.partition("-")[0]].add(path)

    def _path(self, job: Job, case: int) -> Path:
        return self._folder / f"{job.numbers[0]}-{case}.json"

    def save(self, job: Job, case: int, results: Results) -> None:
        # A probe for an outage is no evaluation of the run.
        if job.numbers[0] < 1:
            return
        content = {
            "settings": self._settings,
            "digests": self._journal.digests,
            "designs": job.points.tolist(),
            "outcomes": results.outcomes.tolist(),
            "arrays": [{name: array.tolist() for name, array in arrays.items()} for arrays in results.arrays],
        }
        write_whole(self._path(job, case), json.dumps(content).encode(), is_synced=False)
        self._paths[str(job.numbers[0])].add(self._path(job, case))

    def find(self, job: Job, case: int) -> Results | None:
        """Return what the case gave for this job in an earlier call, if today's model would give the same."""
        if self._path(job, case) not in self._paths.get(str(job.numbers[0]), ()):
            return None
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            content = json.loads(self._path(job, case).read_bytes())
            digests = content["digests"]
            today = Version(self._settings, self._model.today(digests) if self._model else {})
            if content["designs"] != job.points.tolist() or any(
                obstacles(Version(content["settings"], digests), today)
            ):
                return None
            if self._model:
                self._model.files.learn(of_kind(FILE, digests))
                self._journal.note(prefixed(FILE, of_kind(FILE, digests)))
            arrays = [{name: np.array(array, float) for name, array in each.items()} for each in content["arrays"]]
            return Results(np.array(content["outcomes"], float), arrays)
        return None

    def drop(self, job: Job) -> None:
        """Remove the files of a job that the journal now holds."""
        for path in self._paths.pop(str(job.numbers[0]), ()):
            path.unlink(missing_ok=True)
        if not self._paths:
            with suppress(OSError):
                self._folder.rmdir()
