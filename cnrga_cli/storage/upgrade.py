"""All that is known of how earlier releases stored things. Readers pass what they find through here.

It imports nothing of the package until it is called, so every package may use it.
"""

import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: The format of manifests, run files and journals that this release writes. It reads every earlier one.
#:
#: 1  A journal has neither further outputs nor the cause of a failure.
#: 2  It has both.
#: 3  The settings may have limits, rules or noise.
#: 4  Objectives may have names, and there may be several.
#: 5  Variables may have a `when`.
#: 6  The digests of the model's data are recorded, and `fingerprint` accepts a model only once. A fit's curves
#:    are interpolated by a cubic.
FORMAT_VERSION = 6

#: Where the modules that old pickles name are now, below `cnrga_cli`. A name that has changed has a row of its own.
MOVED = {
    "core.algorithms.cnrbo": "cnrbo.optimizer",
    "core.compiled.jit": "compiled.jit",
    "core.compiled.lanes": "compiled.lanes",
    "core.compiled.vecmath": "compiled.vecmath",
    "core.variables": "problem.variable",
    "design.conditions": "problem.conditions",
    "design.expressions": "problem.expressions",
    "design.grids": "problem.grids",
    "design.limits": "problem.limits",
    "design.limits:Side": "problem.limits:Bound",
    "design.links": "problem.comparisons",
    "design.links:Link": "problem.comparisons:RuleComparison",
    "design.outputs": "problem.outputs",
    "design.ruled": "problem.feasible_region",
    "design.ruled:Ruled": "problem.feasible_region:FeasibleRegion",
    "design.rules": "problem.rules",
    "design.variable": "problem.variable",
    "design.variables": "problem.variables",
    "problems.cec.basics": "suites.cec.basics",
    "problems.cec.composition": "suites.cec.composition",
    "problems.cec.rotation": "suites.cec.rotation",
    "problems.cec2013.formulas": "suites.cec2013.formulas",
    "problems.cec2013.suite": "suites.cec2013.suite",
    "problems.cec2013.transforms": "suites.cec2013.formulas",
    "problems.cec2017.formulas": "suites.cec.basics",
    "problems.cec2017.recipes": "suites.cec2017.recipes",
    "problems.cec2017.suite": "suites.cec2017.suite",
    "problems.problem": "suites.benchmark",
    # Up to 1.4 a CEC function was pickled with its kernel, which is loaded and then dropped.
    "problems.cec2013.formulas:Base": "storage.upgrade:KernelNumber",
    "problems.cec2017.formulas:Formula": "storage.upgrade:KernelNumber",
    "problems.problem:in_batches": "storage.upgrade:DroppedCall",
    "problems.problem:Problem": "storage.upgrade:FunctionWithKernel",
}
_PACKAGE = "cnrga_cli"
KernelNumber = int
#: Any callable serves, since it is never called.
DroppedCall = object


def _load(reference: str) -> Any:
    module, name = reference.split(":")
    return getattr(import_module(f"{_PACKAGE}.{module}"), name)


class MovedModules:
    """An import hook that stands in for the modules of MOVED, and for the packages that held them."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, old_module = name.partition(".")
        is_moved = package == _PACKAGE and any(f"{key}.".startswith(f"{old_module}.") for key in MOVED)
        return ModuleSpec(name, self, is_package=True) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        """Let Python make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        old_module = module.__name__.partition(".")[2]

        def find(name: str) -> Any:
            if old_module not in MOVED or name.startswith("__"):
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return _load(MOVED.get(f"{old_module}:{name}", f"{MOVED[old_module]}:{name}"))

        vars(module)["__getattr__"] = find


def let_old_pickles_load() -> None:
    sys.meta_path.append(MovedModules())


class FunctionWithKernel:
    """Stands in for an old benchmark function, and turns into today's as it is unpickled.

    Its optimum tells the suite.
    """

    def __setstate__(self, state: dict[str, Any]) -> None:
        number = int(state["name"][1:])
        suite = "cec2017" if state["optimum_value"] == 100 * number else "cec2013"
        function = _load("suites.benchmark:suite_problem")(suite, number, len(state["bounds"]))
        vars(self).update(vars(function))
        self.__class__ = type(function)


def restore(thing: object, state: Any, later_bases: Any) -> None:
    """Do what pickle does for a class without `__setstate__`. `later_bases` is the caller's `super()`."""
    if hasattr(later_bases, "__setstate__"):
        later_bases.__setstate__(state)
        return
    # The state is a pair if a user's subclass has `__slots__`.
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    vars(thing).update(attributes)
    for name, value in slots.items():
        setattr(thing, name, value)


def optimizer(attributes: dict[str, Any]) -> None:
    """Add what an unpickled optimizer of 1.0 lacks."""
    if "_generations" in attributes and "nit" not in attributes:
        attributes["nit"] = attributes["_generations"]
        attributes["failures"] = attributes["_failures"]
        attributes["_space"] = None
        attributes["_first_state"] = attributes["_stream"].tobytes()


def archive(attributes: dict[str, Any]) -> None:
    """Add what an unpickled archive lacks. Up to 1.5.0 only its tree said whether it has grids, and 1.0 had none."""
    tree = attributes["_tree"]
    if "discrete" not in tree.state.dtype.names:
        layout = import_module(f"{_PACKAGE}.core.archive.layout")
        new = layout.empty_tree(tree.box[layout.LOW], tree.box[layout.HIGH])
        for name in tree.state.dtype.names:
            new.state[name] = tree.state[name]
        new.box[layout.BEST] = tree.box[layout.BEST]
        attributes["_tree"] = tree._replace(state=new.state, box=new.box)
        attributes["_state"] = new.state
    attributes["_is_discrete"] = bool(attributes["_state"]["discrete"][0])
    # Up to 1.10.1 it took no functions of the user's.
    for name, value in {
        "_mutation": None,
        "_rules_rng": None,
        "_evaluated": 0,
        "_fallbacks": 0,
        "_steps": None,
    }.items():
        attributes.setdefault(name, value)


def cnrbo_state(state: dict[str, Any]) -> dict[str, Any]:
    """Complete the state of a pickled CNrBO. Up to 1.3 it held the value to minimise, and up to 1.7 no arrays."""
    state = {"arrays": [{}] * len(state["designs"])} | state
    if "outcomes" not in state:
        state["outcomes"] = state["outputs"].copy()
        state["outcomes"][:, 0] *= -1 if state["arguments"]["maximize"] else 1
    return state


#: The setting that lists what a problem of 1.1 meant otherwise than the same config does now. No config has it, so
#: such runs are reported but not added to.
MEANT_OTHERWISE = "meant_otherwise"


def problem_settings(
    settings: Mapping[str, Any], format_version: int, environments: Sequence[Mapping[str, Any]] = ()
) -> dict[str, Any]:
    """Bring the settings of a manifest's problem, or of a journal, up to date.

    Formats 2 to 5 marked a problem with `corrected` if 1.1 would have read it otherwise. So one that lacks that mark
    where it is due comes from 1.1.
    """
    upgraded = {key: setting for key, setting in settings.items() if key != "corrected"}
    if format_version <= 5 and _is_interpolated(settings) and isinstance(settings.get("x0"), str):
        # The digest covered the sums of squares of x0, which are made anew from its curves.
        upgraded["x0"] = settings["x0"].partition(",")[0]
    if format_version > 5 or "corrected" in settings:
        return upgraded
    causes = [*_grids_that_have_grown(settings)]
    if _has_run_under(r"1\.1\.", environments):
        causes += _choices_passed_otherwise(settings)
    return upgraded | ({MEANT_OTHERWISE: causes} if causes else {})


def _grids_that_have_grown(settings: Mapping[str, Any]) -> Iterator[str]:
    for variable in settings.get("variables", ()):
        if "step" in variable:
            low, high, step = (float(variable[key]) for key in ("low", "high", "step"))
            grid = _load("problem.grids:Steps")(low, high, step)
            if grid.count - 1 > grid.span:
                yield f"the grid of {variable['name']} ends at {high}, where cnrga 1.1 stopped a step short"


def _choices_passed_otherwise(settings: Mapping[str, Any]) -> Iterator[str]:
    has_standard_input = "command" in settings and not settings.get("templates")
    for variable in settings.get("variables", ()):
        for choice in variable.get("choices", ()):
            if "objective" in settings and choice.lower() in ("null", "~"):
                yield f"the function gets null in {variable['name']} as None, where cnrga 1.1 gave it text"
            if has_standard_input and " " not in choice and _load("simulator.command:QUOTED").search(choice):
                yield f"standard input has {choice} in quotes, where cnrga 1.1 gave it bare"


def _has_run_under(release: str, environments: Sequence[Mapping[str, Any]]) -> bool:
    return any(re.match(release, str(used["versions"].get("cnrga"))) for used in environments)


def algorithm_entry(entry: dict[str, Any], format_version: int) -> dict[str, Any]:
    """Complete a manifest's algorithm. Up to format 5 only its label told of a sweep, with `parameter=value` words."""
    if format_version > 5:
        return entry
    settings = entry["settings"]
    parameters = "|".join(map(re.escape, {*settings, *settings.get("parameters", ()), "non_revisiting"}))
    sweep, *parts = re.split(f" ({parameters})=", str(entry["label"]))
    return entry | {"sweep": sweep, "swept": dict(zip(parts[::2], parts[1::2], strict=True))}


def was_not_recorded(key: str, stored: Any) -> bool:
    """Return whether a setting is missing only because an earlier release did not have it. That is no change."""
    lacks_its_digest = key == "x0" and isinstance(stored, str) and stored.endswith(" designs")
    return lacks_its_digest or (key == "fails_on" and stored is None)


def _is_interpolated(settings: Mapping[str, Any]) -> bool:
    return "along" in settings.get("fit", ())


def has_linear_sums(journal_settings: Mapping[str, Any]) -> bool:
    """Return whether a journal's sums of squares come from straight lines between a curve's points, as up to 1.10."""
    return _is_interpolated(journal_settings) and journal_settings["format_version"] <= 5


def best_of_x0(stored: dict[str, Any]) -> dict[str, Any]:
    """Drop another model's values, which up to 1.10 were taken for results. The design stays, for a report to mark."""
    if not (stored.get("stale") or stored.get("read_otherwise")):
        return stored
    return {key: stored[key] for key in ("design", "unevaluated") if key in stored} | {"stale": True}


def x0_size(settings: Mapping[str, Any]) -> int | None:
    """Return how many designs `x0` had.

    Up to format 5 only the setting `x0` told: it was one design, or began with their number.
    """
    if "x0" not in settings:
        return None
    return 1 if isinstance(settings["x0"], list) else int(settings["x0"].split()[0])


def lacks_outcome(best_of_x0: Mapping[str, Any]) -> bool:
    """Return whether a manifest has the best design of `x0` without its results, as up to 1.3."""
    return bool(best_of_x0.get("design")) and not (best_of_x0.get("outcome") or best_of_x0.get("stale"))


def has_code_digest(settings: Mapping[str, Any]) -> bool:
    """Return whether the digest of the code is stored. Up to 1.10, a user's `fingerprint` line took its place."""
    return re.fullmatch("[0-9a-f]{16}", settings["fingerprint"]) is not None


def records_causes(journal_settings: Mapping[str, Any]) -> bool:
    """Return whether a journal tells a failure from a result of NaN, as one of format 1 does not."""
    return journal_settings.get("format_version") != 1


def may_have_long_numbers(environments: Sequence[Mapping[str, Any]]) -> bool:
    """Return whether a release up to 1.6 made the runs. It gave a plain placeholder all the digits of its number."""
    return _has_run_under(r"1\.[0-6]\.", environments)


#: Up to 1.10 a report left no list of its files. By the pattern of its path, this is what each has near its start.
REPORT_SIGNATURES = {
    "report.md": rb"\A# cnrga report\n",
    "report.html": rb"<title>cnrga report</title>",
    "report.tex": rb"\\setlength\{\\LTpost\}\{4pt\}",
    "results.csv": rb"\Aexperiment,function,dimension,algorithm,max_fes,measure,",
    "final-values.csv": rb"\Aexperiment,function,dimension,algorithm,seed,max_fes,",
    "evaluations.csv": rb"\Aexperiment,algorithm,function,dimension,seed,max_fes,evaluation,",
    "front.csv": rb"\Aexperiment( \{cnrga\})?,function( \{cnrga\})?,dimension",
    "tables.csv": rb"\Asection,table,row,group,column,",
    "tables/*.tex": rb"\A% Needs \\usepackage",
    "*.info": rb"\n% exported by cnrga",
    "data_f*/*dat": rb"\A% f evaluations .* single-digit g-values\n",
    "*.txt": rb"\A(\d\.\d{16}e[+-]\d\d[ \n]){11}",
}
