"""What only the runner knows of an experiment, left in its folder for `cnrga status`. It may be lost at any time."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from cnrga_cli.storage.atomic import write_whole

NAME = ".activity.json"


@dataclass
class Activity:
    #: When it was written, in seconds since the epoch; and the work that was then left, if its pace was known.
    time: float = 0.0
    seconds_left: float | None = None
    #: These are by the run's file. First, each run under way that has told how far it is.
    progress: dict[str, str] = field(default_factory=dict)
    evaluations_under_way: dict[str, int] = field(default_factory=dict)
    #: The cause of each run that has failed.
    failures: dict[str, str] = field(default_factory=dict)

    def save(self, folder: Path) -> None:
        """Write the file, if possible. A full disk is for the results to report."""
        with suppress(OSError):
            write_whole(folder / NAME, json.dumps(asdict(self)).encode(), is_synced=False)

    @staticmethod
    def clear(folder: Path) -> None:
        with suppress(OSError):
            (folder / NAME).unlink()

    @classmethod
    def load(cls, folder: Path) -> "Activity":
        try:
            stored = json.loads((folder / NAME).read_bytes())
            return cls(
                time=float(stored["time"]),
                seconds_left=None if stored["seconds_left"] is None else float(round(stored["seconds_left"])),
                progress={file: str(text) for file, text in stored["progress"].items()},
                evaluations_under_way={file: int(count) for file, count in stored["evaluations_under_way"].items()},
                failures={file: str(cause) for file, cause in stored["failures"].items()},
            )
        except (OSError, ValueError, LookupError, TypeError, AttributeError, OverflowError):
            return cls()
