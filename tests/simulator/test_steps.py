"""Several programs in one folder, through the command."""

import re
import shutil

import numpy as np
import pytest

from cnrga_cli.config.load import load_config
from cnrga_cli.errors import InputError

from support import cnrga, journal_rows, write

MESH = "#!/bin/sh\nread design\necho $design > design.txt\necho $1 > mesh.txt\nprintf 'mass = %s' $1\n"
SOLVE = """\
#!/bin/sh
read design
test "$design" = "$(cat design.txt)" || exit 9
h=$(cat mesh.txt)
echo 7 elements
mkdir -p post/9 post/100
printf '# t Cd\\n0 111\\n' > post/9/f.dat
printf '# t Cd\\n0 5\\n1 %s\\n' $h > post/100/f.dat
awk -v h=$h 'BEGIN { print "stresses"; for (i = 1; i <= 7; i++) print " ", i, i * (8 - i) / h; print "end" }' > s.dat
"""
CONFIG = """\
problems:
  - name: p
    steps:
      - [./mesh, '{{ height:.2f }}']
      - [./solve]
    variables: {height: [1, 5]}
    objectives: {mass: min}
    constraints: {stress: {max: 8}, drag: {}}
    result:
      mass: 'mass = (\\S+)'
      drag: {file: 'post/*/f.dat', column: Cd}
      stress: {file: s.dat, after: stresses, until: end, pattern: '^\\s+\\d+\\s+(\\S+)', take: all}
max_fes: 12
"""
JOURNAL = "results/c/journals/cnrbo/p_D1_seed1.csv"


@pytest.fixture
def home(tmp_path):
    return write(tmp_path, {"mesh": MESH, "solve": SOLVE, "c.yaml": CONFIG})


def check_the_run(home):
    rows = journal_rows(home / JOURNAL)
    assert len(rows) == 12
    for row in rows:
        assert float(row["mass"]) == float(row["drag"]) == float(row["height"]) == round(float(row["height"]), 2)
        assert float(row["stress"]) == pytest.approx(16 / float(row["height"]), rel=1e-5)
        (path,) = (home / f"{JOURNAL}.arrays").glob(f"{row['evaluation']}-*.npz")
        with np.load(path) as stored:
            assert stored["stress"] * float(row["height"]) == pytest.approx([7, 12, 15, 16, 15, 12, 7], rel=1e-5)
    assert "2.0" in [row["height"] for row in rows]


@pytest.mark.slow
def test_steps_share_a_folder_and_each_output_has_its_own_place(home):
    cnrga("run", "c.yaml", cwd=home)
    check_the_run(home)
    assert re.search(r"(?m)^stress .* active +3$", cnrga("report", "results", cwd=home).stdout)


@pytest.mark.slow
def test_the_same_on_dask(home, cluster):
    cluster.add_workers(1)
    cnrga("run", "c.yaml", "--scheduler", cluster.address, cwd=home)
    check_the_run(home)


def test_check_shows_the_entries_with_their_lines(home):
    lines = [" ".join(line.split()) for line in cnrga("check", "c.yaml", cwd=home).stdout.splitlines()]
    shutil.rmtree(next(line for line in lines if line.startswith("folder")).split()[1])
    assert "step 1 ./mesh 3.00" in lines
    assert "drag 3.0, the last of 2 entries in post/100/f.dat" in lines
    start = lines.index("stress 7 entries in s.dat")
    assert lines[start + 1 : start + 5] == [
        "first 2.33333, from line 2, '1 2.33333'",
        "last 2.33333, from line 8, '7 2.33333'",
        "least 2.33333, from line 2, '1 2.33333'",
        "largest 5.33333, from line 5, '4 5.33333'",
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "more", "cause"),
    [
        (
            {"mesh": "#!/bin/sh\necho no mesh >&2; exit 3"},
            "",
            "step 1 (./mesh) ended with status 3. It said: 'no mesh'",
        ),
        ({"mesh": f"{MESH}echo hm >&2", "solve": "#!/bin/sh\nexit 4"}, "", "step 2 (./solve) ended with status 4.\n"),
        ({"solve": "#!/bin/sh\nsleep 60"}, "timeout: 3", "stopped at its timeout of 3 s, in step 2 (./solve)."),
        ({"solve": SOLVE.replace("i * (8 - i) / h", '(i == 5 ? "NaN" : 1)')}, "", "no number for stress in line 6"),
        ({"solve": SOLVE.replace("> s.dat", "")}, "", "the steps left no s.dat to read"),
    ],
)
def test_a_failure_names_its_step_or_its_entry(home, files, more, cause):
    write(home, files | {"c.yaml": CONFIG.replace("    variables", f"    {more}\n    variables")})
    assert cause in cnrga("run", "c.yaml", cwd=home, status=1).stderr


@pytest.mark.slow
def test_exit_codes_hold_for_each_step_and_a_step_may_build_the_next(home):
    config = CONFIG.replace(
        "- [./solve]", "- [cp, solve, built]\n      - [./built]\n    copy: [solve]\n    exit_codes: [0, 3]"
    )
    write(home, {"mesh": f"{MESH}exit 3", "solve": f"{SOLVE}exit 3", "c.yaml": config})
    cnrga("run", "c.yaml", cwd=home)
    check_the_run(home)


@pytest.mark.slow
def test_an_old_result_that_is_copied_along_is_not_read(home):
    write(
        home,
        {
            "post/500/f.dat": "# t Cd\n0 222\n",
            "c.yaml": CONFIG.replace("    variables", "    copy: [post]\n    variables"),
        },
    )
    cnrga("run", "c.yaml", cwd=home)
    check_the_run(home)


@pytest.mark.slow
def test_an_edit_to_a_later_step_is_noticed(home):
    cnrga("run", "c.yaml", cwd=home)
    write(home, {"solve": f"{SOLVE}# changed"})
    assert "has changed since" in cnrga("run", "c.yaml", cwd=home, status=2).stderr


def test_a_choice_in_an_argument_stays_text(tmp_path):
    config = """\
problems:
  - {name: p, steps: [[./count, '{{ c }}']], variables: {c: {choices: ['$(touch made) "x"', '{{ c }};']}}}
max_fes: 2
"""
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"count": "#!/bin/sh\necho ${#1}", "c.yaml": config}))
    assert {row["value"] for row in journal_rows(tmp_path / JOURNAL)} == {"17.0", "8.0"}
    assert not [*tmp_path.rglob("made")]


@pytest.mark.slow
def test_too_many_entries_end_the_run_at_once(home):
    solve = SOLVE.replace("i <= 7", "i <= 100001")
    write(home, {"solve": solve, "c.yaml": CONFIG.replace("    variables", "    on_error: worst\n    variables")})
    assert "at most 100,000 entries" in cnrga("run", "c.yaml", cwd=home, status=1).stderr
    assert journal_rows(home / JOURNAL) == []


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("'{{ height:.2f }}'", "{{ height }}", "quotes"),
        ("{{ height:.2f }}", "{{ hieght }}", "did you mean 'height'"),
        ("[./solve]", "./solve", "a list of arguments for each step"),
        ("[./solve]", "['{{ height }}']", "cannot name the program"),
        ("[./solve]", "[no-such-solver]", "cannot run 'no-such-solver'"),
        ("    steps:", "    command: [./mesh]\n    steps:", "give either"),
        ("take: all", "take: al", "did you mean 'all'"),
        ("column: Cd", "column: 0", "from 1"),
        ("column: Cd", "column: Cd, pattern: x", "either `pattern`"),
        ("file: s.dat", "file: ../s.dat", "own folder"),
        ("after:", "afer:", "did you mean 'after'"),
    ],
)
def test_a_mistake_in_the_config_is_named(home, old, new, cause):
    with pytest.raises(InputError, match=f"c.yaml:\\d+.*{cause}"):
        load_config(write(home, {"c.yaml": CONFIG.replace(old, new)}) / "c.yaml")
