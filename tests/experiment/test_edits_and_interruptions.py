"""Any mix of edits and interruptions leaves only values of today's model, and none of them paid for twice."""

import csv
import re
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from cnrga_cli import load_evaluations

from support import cnrga, wait_for, write

#: The evaluation with the number AT stops the run, kills all its processes, or has the data edited under it.
INTERFERENCE = """\
echo >> "$HOME_OF_TEST/started"
[ $(wc -l < "$HOME_OF_TEST/started") = "$AT" ] || exit 0
case $EVENT in
  stop) touch "$HOME_OF_TEST/results/c/.stop" ;;
  edit) echo $NEW_LOAD > "$HOME_OF_TEST/model/load.txt"; echo edited > "$HOME_OF_TEST/was-edited" ;;
  kill) holder=$(cut -d ' ' -f 4 /proc/$1/stat); kill -KILL $(cut -d ' ' -f 4 /proc/$holder/stat) $holder $1; exit 1 ;;
esac
"""
FUNCTION = """\
import os, pathlib, subprocess
def f(x):
    subprocess.run(["sh", os.environ["INTERFERENCE"], str(os.getpid())], check=True)
    here = pathlib.Path(__file__).parent
    load = float((here / "load.txt").read_text())
    (here / "deck.in").write_text(repr(x["w"]))
    with open(os.environ["PAID"], "a") as paid:
        print(x["w"], load, OFFSET, file=paid)
    return (float((here / "deck.in").read_text()) - load) ** 2 + OFFSET
"""
SCRIPT = """\
read w
sh "$INTERFERENCE" $PPID || exit
load=$(cat load.txt)
echo $w > deck.in
echo $w $load OFFSET >> "$PAID"
awk -v load=$load '{printf "%.17g\\n", ($1 - load)^2 + OFFSET}' deck.in
"""
KINDS = {"objective: 'model.py:f'": ("model.py", FUNCTION), "command: [sh, sim.sh]": ("sim.sh", SCRIPT)}

EDITS = st.one_of(
    st.just({}),
    st.fixed_dictionaries({"load": st.sampled_from([2, 8])}),
    st.fixed_dictionaries({"offset": st.sampled_from([0, 5])}),
    st.fixed_dictionaries({"high": st.sampled_from([10, 20])}),
    st.fixed_dictionaries({"notes": st.integers(0, 9)}),
)
STEPS = st.tuples(EDITS, st.sampled_from(["", "stop", "kill", "edit"]), st.integers(1, 4), st.integers(0, 3))


class Study:
    def __init__(self, home, entry, algorithm):
        self.home = write(home, {"interference.sh": INTERFERENCE, "started": "", "paid": ""})
        self.entry = entry
        self.algorithm = algorithm
        self.state = {"load": 2, "offset": 0, "high": 10, "notes": 0, "budget": 4}
        #: The lines of `paid` that an edit under them has made worthless.
        self.spoilt = set()

    def save(self):
        name, code = KINDS[self.entry]
        state = self.state
        problem = f"{{name: p, {self.entry}, variables: {{w: [0, {state['high']}]}}}}"
        files = {
            name: code.replace("OFFSET", str(state["offset"])),
            "load.txt": f"{state['load']}\n",
            "notes.txt": str(state["notes"]),
            "c.yaml": f"algorithms: [{self.algorithm}]\nmax_fes: {state['budget']}\nproblems: [{problem}]",
        }
        write(self.home / "model", files)

    def run(self, event, after):
        environment = {
            "HOME_OF_TEST": str(self.home),
            "INTERFERENCE": str(self.home / "interference.sh"),
            "PAID": str(self.home / "paid"),
            "EVENT": event,
            "AT": str(len((self.home / "started").read_text()) + after),
            "NEW_LOAD": str(10 - self.state["load"]),
        }
        done = cnrga("run", "c.yaml", "--out", "../results/c", cwd=self.home / "model", env=environment, status=None)
        if done.returncode < 0:
            wait_for(lambda: "running" not in cnrga("status", "results/c", cwd=self.home).stdout)
        if (self.home / "was-edited").exists():
            (self.home / "was-edited").unlink()
            self.state["load"] = 10 - self.state["load"]
            self.spoilt |= {*range(len(self.paid()))[-2:]}
            return done, True
        return done, False

    def paid(self):
        return (self.home / "paid").read_text().splitlines()

    def true_value(self, w):
        return (w - self.state["load"]) ** 2 + self.state["offset"]

    def check_reported_values(self):
        evaluations = load_evaluations(self.home / "results")
        assert evaluations["value"].tolist() == pytest.approx([*map(self.true_value, evaluations["w"])], rel=1e-12)
        for path in self.home.glob("results/c/runs/*/*.csv"):
            last = [*csv.DictReader(path.read_text().splitlines())][-1]
            assert float(last["best_fitness"]) == pytest.approx(self.true_value(float(last["best_x"][2:])), rel=1e-12)


@pytest.mark.slow
@settings(max_examples=12, phases=[Phase.explicit, Phase.generate])
@given(
    st.sampled_from([*KINDS]), st.sampled_from(["cnrbo", "random", "cnrma"]), st.lists(STEPS, min_size=3, max_size=5)
)
@example(
    "command: [sh, sim.sh]", "cnrbo", [({}, "kill", 3, 0), ({"load": 8}, "", 1, 2), ({"load": 2}, "edit", 2, 3)] * 2
)
def test_every_value_is_todays_or_the_run_is_refused(entry, algorithm, steps):
    with tempfile.TemporaryDirectory() as folder:
        study = Study(Path(folder), entry, algorithm)
        #: The version of the model that has results, once there are any.
        version = None
        is_undecidable = False
        for edit, event, after, more in [*steps, ({}, "", 1, 1)]:
            study.state |= edit | {"budget": study.state["budget"] + more}
            study.save()
            today = {key: study.state[key] for key in ("load", "offset", "high")}
            done, was_edited = study.run(event, after)
            has_results = any(len(path.read_text().splitlines()) > 2 for path in Path(folder).rglob("journals/*/*.csv"))
            if version not in (None, today):
                assert done.returncode == 2, done.stderr
                assert re.search(r"load\.txt|the file behind|`high` of w", done.stderr)
            elif was_edited:
                assert done.returncode == 1, done.stderr
                # Nobody knows which version the very first evaluation has read.
                is_undecidable |= version is None and after == 1
            elif not is_undecidable:
                assert done.returncode in (0, -9), done.stderr
            if done.returncode == 0 and has_results:
                study.check_reported_values()
            version = version or (today if has_results else None)
        counts = Counter(line for place, line in enumerate(study.paid()) if place not in study.spoilt)
        assert max(counts.values(), default=1) == 1
