"""Where compiled code is kept between calls."""

import atexit
import hashlib
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

from cnrga_cli.errors import InputError

_PACKAGE = Path(__file__).parents[1]
VARIABLE = "CNRGA_CACHE_DIR"
WAIT = "Compiling cnrga's kernels for this machine: up to a minute, once."


@cache
def cache_folder() -> Path | None:
    """Return a writable folder for this version of the kernels, or None if there is none.

    Numba notices an edit to a kernel's own file but not to a callee's, so the folder is named after all of them.
    """
    for root in cache_roots():
        folder = root / _source_digest()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    try:
        private = tempfile.mkdtemp(prefix="cnrga-")
    except OSError:
        return None
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    # Workers inherit the variable, and so still share one compilation.
    os.environ[VARIABLE] = private
    return Path(private, _source_digest())


def cache_roots() -> list[Path]:
    if chosen := os.environ.get(VARIABLE):
        return [Path(chosen)]
    names = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")
    bases = [*(os.environ.get(name, "") for name in names), os.path.expanduser("~/.cache")]
    return [Path(base, "cnrga") for base in bases if os.path.isabs(base)]


@cache
def _source_digest() -> str:
    digest = hashlib.sha256(os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    for folder in ("compiled", "core", "suites"):
        for path in sorted((_PACKAGE / folder).rglob("*.py")):
            source = path.read_bytes()
            if b"cnrga_cli.compiled" in source or path.parent.name == "compiled":
                digest.update(source)
    return digest.hexdigest()[:16]


def require_jit() -> None:
    """Refuse NUMBA_DISABLE_JIT, since the kernels use vectors and addresses that plain Python lacks."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0"):
        raise InputError("NUMBA_DISABLE_JIT is set, and this algorithm or suite needs compiled code. Unset it.")
