"""Which files a command names, in the languages that models are written in."""

import hashlib
import subprocess

import pytest

from cnrga_cli.simulator.edits import file_digests
from cnrga_cli.simulator.edits.model_folders import ModelFolders
from cnrga_cli.simulator.edits.named_files import NamedFiles

from support import program, write

OTHERS = {"notes.txt": "", "README.md": "", "old/load.txt": "", ".git/load.txt": "", "plot.py": ""}


def named(folder, command, files):
    write(folder, OTHERS | files)
    found = NamedFiles(ModelFolders([(str(folder), ".")]).holds).named_by(command, folder)
    return {path.relative_to(folder).as_posix() for path in found}


@pytest.mark.parametrize(
    ("script", "text", "data"),
    [
        ("sim.sh", 'cat "$(dirname "$0")"/data/load.txt  # see notes.txt', ["data/load.txt"]),
        ("sim.sh", "# README.md\ncat ${1:-load.txt} > notes.txt", ["load.txt"]),
        ("sim.sh", "cat 'my load (2).txt'", ["my load (2).txt"]),
        ("sim.sh", "cat loads/*.dat; echo $((2 * 3))", ["loads/a.dat", "loads/b.dat"]),
        ("sim.sh", "for c in 1 2; do cat load_$c.txt $name.txt; done", ["load_1.txt", "load_2.txt"]),
        ("sim.sh", "cd case; ccx beam", ["case/beam.inp"]),
        ("sim.py", '"""README.md"""\nopen(Path("data") / "größe.csv")', ["data/größe.csv"]),
        ("sim.py", 'import parts.beam\nopen(f"load_{n}.txt")', ["parts/beam.py", "load_3.txt"]),
        ("sim.R", 'source("helper.R"); read.csv(file.path("data", "load.csv"))', ["helper.R", "data/load.csv"]),
        ("sim.m", "% notes.txt\ny = stiffness(x); load load.mat", ["stiffness.m", "load.mat"]),
        ("sim.js", "// README.md\nrequire('./helper'); const f = () => read('load.json')", ["helper.js", "load.json"]),
        ("sim.pl", "use Helper; open(my $f, '<', 'load.txt');", ["Helper.pm", "load.txt"]),
        ("deck.cir", "* notes.txt\n.include models/diode.lib", ["models/diode.lib"]),
        ("deck.inp", "** notes.txt\n*INCLUDE, INPUT=mesh.msh", ["mesh.msh"]),
        ("deck.xml", "<file>load.txt</file>", ["load.txt"]),
    ],
)
def test_a_script_names_its_data_and_nothing_else(tmp_path, script, text, data):
    files = {script: text} | dict.fromkeys(data, "1")
    assert named(tmp_path, ["run", script], files) == set(files)


def test_a_name_may_be_put_together_from_an_argument_and_a_script(tmp_path):
    files = {"sim.sh": 'cat "$1/load.txt"', "cold/load.txt": "", "cold/mesh": "", "deck.in": ""}
    assert named(tmp_path, ["sh", "sim.sh", "cold", "--deck=deck.in"], files | {"hot/load.txt": ""}) == set(files)


@pytest.mark.slow
def test_a_compiled_program_names_its_data_but_not_its_source(tmp_path):
    write(tmp_path, {"solver.c": '#include <stdio.h>\nint main() { return !fopen("data/load.txt", "r"); }'})
    subprocess.run([program("cc", "gcc"), "-g", "-o", "solver", "solver.c"], cwd=tmp_path, check=True)
    assert named(tmp_path, ["./solver"], {"data/load.txt": ""}) == {"solver", "data/load.txt"}


def test_a_link_back_to_the_folder_is_not_followed(tmp_path):
    (tmp_path / "here").symlink_to(tmp_path)
    assert named(tmp_path, ["sh", "sim.sh"], {"sim.sh": "cat here/load.txt", "load.txt": ""}) == {"sim.sh", "load.txt"}


def test_a_large_file_has_the_digest_of_a_small_one_and_is_read_once(tmp_path, monkeypatch):
    monkeypatch.setenv("CNRGA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(file_digests, "_LARGE_BYTES", 10)
    monkeypatch.setattr(file_digests, "_CHUNK_BYTES", 3)
    content = b"ab\r\n\r\r\ncd\r\r\r\n\n\rx\r"
    (tmp_path / "data").write_bytes(content)
    wanted = hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]
    assert file_digests.file_digest(tmp_path, "data") == wanted
    with monkeypatch.context() as patched:
        patched.delattr(file_digests, "_streamed_digest")
        assert file_digests.file_digest(tmp_path, "data") == wanted
    (tmp_path / "data").write_bytes(content + b"!")
    assert file_digests.file_digest(tmp_path, "data") != wanted
