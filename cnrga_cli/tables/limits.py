"""How large a user's table may be. Each limit is checked before the work that it bounds."""

from pathlib import Path

from cnrga_cli.errors import InputError

MOST_BYTES = 100_000_000
MOST_ROWS = 200_000
#: This many lines more are allowed, for whatever stands above the header.
SPARE_LINES = 1000
#: Enough for the variables and outputs of the largest problem.
MOST_COLUMNS = 110_000
MOST_CELLS = 5_000_000
#: Those that are empty but formatted count too, on all sheets together.
MOST_WORKBOOK_CELLS = 2_000_000
MOST_UNPACKED_BYTES = 200_000_000


def check_size(name: object, count: int, most: int, what: str, spare: int = 0) -> None:
    if count > most + spare:
        raise InputError(f"{name} is over the limit of {most:,} {what}. Keep only the part that is needed.")


def read_limited(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    check_size(path, len(data), MOST_BYTES, "bytes")
    return data
