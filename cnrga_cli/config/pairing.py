"""Which algorithm runs on which problems: each on all, except that `auto` picks one for each."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from cnrga_cli.config.algorithms import ListedAlgorithm
from cnrga_cli.config.document import Node
from cnrga_cli.core import auto
from cnrga_cli.errors import warn
from cnrga_cli.phrases import and_more
from cnrga_cli.storage.plan import AlgorithmEntry, ProblemEntry


class Pairing(NamedTuple):
    entry: AlgorithmEntry
    node: Node
    problems: list[ProblemEntry]


def pair(
    algorithms: list[ListedAlgorithm], problems: list[ProblemEntry], budget: Callable[[int], int], folder: Path
) -> list[Pairing]:
    """Pair algorithms with problems, and announce `auto`'s picks.

    `budget` gives a dimension's largest, and `folder` holds the results.
    """
    picks = _picks(algorithms, problems, budget, folder) if any(each.is_candidate for each in algorithms) else {}
    pairings = (
        Pairing(entry, node, picks.get(entry.label, []) if is_candidate else problems)
        for entry, node, is_candidate in algorithms
    )
    return [pairing for pairing in pairings if pairing.problems]


def _picks(
    algorithms: list[ListedAlgorithm], problems: list[ProblemEntry], budget: Callable[[int], int], folder: Path
) -> dict[str, list[ProblemEntry]]:
    """Assign each problem to one of `auto`'s candidates.

    It keeps one that has runs of it; if both have, the config may name one.
    """
    from cnrga_cli.storage.results_folder import ResultsFolder  # here, since it loads NumPy

    begun = {
        each.entry.label: ResultsFolder(folder).stems_with_data(each.entry) for each in algorithms if each.is_candidate
    }
    named = {each.entry.label for each in algorithms if not each.is_candidate}
    picks, groups = defaultdict(list), defaultdict(list)
    for problem in problems:
        picked = auto.pick(problem.definition, budget(problem.dimension))
        with_runs = [label for label in auto.candidates(problem.outputs) if problem.stem in begun[label]]
        chosen = min(with_runs, key=lambda label: (label in named, label != picked), default=picked)
        picks[chosen].append(problem)
        groups[chosen, chosen != picked].append(problem)
    for (chosen, is_kept), group in groups.items():
        warn(auto.announcement(chosen, is_kept, f"{group[0].name}{and_more(group)}"))
    return picks
