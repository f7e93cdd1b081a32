"""The configs that come with cnrga."""

from pathlib import Path

from cnrga_cli.errors import InputError

_PACKAGE = Path(__file__).parents[1]
STARTERS = Path(__file__).with_name("starters")


def shipped_configs() -> dict[str, Path]:
    # A wheel has them inside the package; a checkout, beside it.
    folder = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def summary(path: Path) -> tuple[str, str]:
    """Return a shipped config's kind and description, which its first line gives."""
    kind, _, text = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ").partition(": ")
    return kind, text


def find_config(path: Path) -> Path:
    """Return the path if it exists, and else the shipped config that it names, as `quick` and
    `configs/quick.yaml` do.
    """
    if path.exists() and not path.is_dir():
        return path
    shipped = shipped_configs()
    for name, own in shipped.items():
        if path in (Path(name), Path("configs", own.name)):
            return own
    problem = "this is a folder, not a config" if path.is_dir() else "there is no such config"
    raise InputError(f"{path}: {problem}. Shipped with cnrga: {', '.join(shipped)}.")
