"""Draw docs/partition.png: the cells of real archives that were given the same points, unpruned and pruned."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from cnrga_cli import Archive
from cnrga_cli.report.plotting.style import COLOURS

POINTS, THRESHOLD, BOX = 120, 40, [(0, 1), (0, 1)]


def main() -> None:
    # A search that closes in on one spot.
    rng, closeness = np.random.default_rng(1), np.linspace(0, 0.8, POINTS)[:, None]
    points = (1 - closeness) * rng.random((POINTS, 2)) + closeness * [0.68, 0.36]
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    titles = {"full": "Before pruning", "lru": "Pruned by LRU", "random": "Pruned at random"}
    for axes, (pruning, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        archive = Archive(BOX, pruning=pruning, memory_threshold=THRESHOLD, overlap=False, seed=1)
        archive.visit(points)
        for (left, right), (bottom, top) in archive.intervals():
            axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, fill=False, lw=0.6, ec="#555555"))
        axes.plot(*points.T, "x", color="#bbbbbb", markersize=3, markeredgewidth=0.7)
        axes.plot(*archive.points.T, "o", color=COLOURS[0], markersize=4)
        axes.set(title=f"{title}: {archive.leaves} leaves", xlim=BOX[0], ylim=BOX[1], aspect=1, xticks=[], yticks=[])
    figure.savefig(Path("docs/partition.png"), dpi=120)


if __name__ == "__main__":
    main()
