"""The configs that come with cnrga."""

from pathlib import Path

from cnrga_cli.errors import InputError

_PACKAGE = Path(__file__).parents[2]
STARTER = Path(__file__).with_name("starter.yaml")


def shipped_configs() -> dict[str, Path]:
    # A wheel has them inside the package; a checkout, beside it.
    folder = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def summary(path: Path) -> tuple[str, str]:
    """A shipped config's first line gives its kind, and says what it is."""
    kind, _, text = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ").partition(": ")
    return kind, text


def find_config(path: Path) -> Path:
    """The file itself if it exists; else `quick` and `configs/quick.yaml` both mean the shipped one."""
    if path.exists() and not path.is_dir():
        return path
    shipped = shipped_configs()
    for name, own in shipped.items():
        if path in (Path(name), Path("configs", own.name)):
            return own
    problem = "this is a folder, not a config" if path.is_dir() else "there is no such config"
    raise InputError(f"{path}: {problem}. Shipped with cnrga: {', '.join(shipped)}.")
