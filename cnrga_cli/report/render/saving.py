"""Saving a report's files in a folder, without replacing anything of the user's.

A hidden list in the folder has the digest of each file that a report wrote there. A file that is not on the list is
judged by how it begins.
"""

import hashlib
import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from cnrga_cli.errors import InputError
from cnrga_cli.phrases import and_more
from cnrga_cli.storage import upgrade
from cnrga_cli.storage.atomic import write_whole

LIST_NAME = ".cnrga-report.json"
_BYTES_JUDGED = 2000
#: A figure bears no mark of its own. It counts as a report's if one of these does.
_DOCUMENTS_WITH_FIGURES = ("report.md", "report.html", "report.tex")


def save(files: Mapping[str, bytes], folder: Path, inputs: Collection[Path]) -> None:
    """Write the files under their relative paths. Write none if that would replace an input or a file of the user's."""
    listed = _read_list(folder)
    existing = [name for name in files if (folder / name).exists()]
    real_inputs = {path.resolve() for path in inputs}
    read = [name for name in existing if (folder / name).resolve() in real_inputs]
    if read:
        raise _refusal(folder, read, "which this report is made from")
    foreign = [name for name in existing if not _is_from_a_report(folder, name, listed)]
    if foreign:
        cause = "which was edited after a report wrote it" if foreign[0] in listed else "which no report wrote"
        raise _refusal(folder, foreign, cause)

    new = {name: [_digest(data)] for name, data in files.items()}
    # Until all are written, a file may be either the old or the new one.
    either = {name: [_digest((folder / name).read_bytes()), *new[name]] for name in existing}
    _write_list(folder, listed | new | either)
    for name, data in files.items():
        write_whole(folder / name, data)
    _write_list(folder, listed | new)


def _refusal(folder: Path, names: list[str], cause: str) -> InputError:
    others = f" ({names[0]}{and_more(names)} are in the way)" if len(names) > 1 else ""
    return InputError(
        f"--out: the report would replace {folder / names[0]}, {cause}. Nothing was written{others}. "
        "Name another folder, or move the file away."
    )


def _is_from_a_report(folder: Path, name: str, listed: Mapping[str, list[str]]) -> bool:
    path = folder / name
    if not path.is_file():
        return False
    if name in listed:
        return _digest(path.read_bytes()) in listed[name]
    if name.startswith("figures/"):
        is_beside_a_report = any(_has_signature(folder, document) for document in _DOCUMENTS_WITH_FIGURES)
        return is_beside_a_report and b"Matplotlib" in path.read_bytes()
    return _has_signature(folder, name)


def _has_signature(folder: Path, name: str) -> bool:
    try:
        with (folder / name).open("rb") as file:
            start = file.read(_BYTES_JUDGED)
    except OSError:
        return False
    signatures = (
        signature for pattern, signature in upgrade.REPORT_SIGNATURES.items() if PurePosixPath(name).match(pattern)
    )
    return any(re.search(signature, start) for signature in signatures)


def _digest(data: bytes) -> str:
    """Digest a file without its line endings, which version control may change."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()[:16]


def _read_list(folder: Path) -> dict[str, list[str]]:
    with suppress(OSError, ValueError, TypeError, AttributeError):
        return {name: [*digests] for name, digests in json.loads((folder / LIST_NAME).read_bytes()).items()}
    return {}


def _write_list(folder: Path, listed: Mapping[str, list[str]]) -> None:
    write_whole(folder / LIST_NAME, json.dumps(listed, indent=1, sort_keys=True).encode())
