import sys

import pytest

from cnrga_cli.problem.variables import Variables
from cnrga_cli.simulator.command import Command


def python(code, folder, *arguments, size=1):
    return Command(((sys.executable, "-c", code, *arguments),), str(folder), Variables.of_bounds([(0, 1)] * size))


def test_the_point_arrives_exactly_and_the_last_line_counts(tmp_path):
    command = python("print('chatter\\n' * 100_000, input().split()[1], '\\n')", tmp_path, size=2)
    assert command([1.0, 0.1 + 0.2]) == {"value": 0.1 + 0.2}
    assert python("print('1.5D+02')", tmp_path)([0]) == {"value": 150}
    assert python("print(' 0.100000-100')", tmp_path)([0]) == {"value": 1e-101}


def test_arguments_never_meet_a_shell(tmp_path):
    argument = "$(touch made); `touch made` > made *"
    assert python("import sys; print(len(sys.argv[1]))", tmp_path, argument)([0]) == {"value": len(argument)}
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import sys; print(1); sys.exit('no licence')", "status 1. It said: 'no licence'"),
        ("import os; os.kill(os.getpid(), 9)", "killed by signal 9"),
        ("print('done')", "printed 'done' as its last line"),
        ("pass", "printed nothing"),
    ],
)
def test_a_failure_gives_its_cause(tmp_path, code, cause):
    with pytest.raises(ValueError, match=cause):
        python(code, tmp_path)([0])
