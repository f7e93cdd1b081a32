"""`cnrga init`."""

import json
from pathlib import Path

from cnrga_cli.cli.output import say
from cnrga_cli.config.shipped import STARTERS
from cnrga_cli.errors import InputError
from cnrga_cli.escapes import command_line
from cnrga_cli.phrases import listed

#: For each kind: the command that comes next, and the files that go beside its config, by what follows the config's
#: stem in their names.
_KINDS: dict[str, tuple[str, dict[str, str]]] = {
    "simulator": ("run", {}),
    "lab": ("suggest", {}),
    "fit": ("run", {"-model.py": "fit-model.py", "-data.csv": "fit-data.csv"}),
}


def write_starter(file: Path, kind: str) -> None:
    command, companions = _KINDS[kind]
    # The stem is the user's text, so it goes between YAML's double quotes with its escapes.
    stem = json.dumps(file.stem, ensure_ascii=False)[1:-1]
    config = (STARTERS / f"{kind}.yaml").read_text(encoding="utf-8").replace("$stem", stem)
    contents = {file: config.encode()}
    contents |= {
        file.with_name(file.stem + ending): (STARTERS / name).read_bytes() for ending, name in companions.items()
    }
    for path in contents:
        if path.exists():
            raise InputError(f"{path} exists already. Choose another name.")
    file.parent.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        with path.open("xb") as out:
            out.write(content)
    pronoun = "them" if companions else "it"
    say(f"Wrote {listed([*map(str, contents)])}. Edit {pronoun}, then: {command_line(['cnrga', command, file])}")
