"""Searching the models by an evolution strategy, since a hypervolume gain has an optimum in each gap of the front."""

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.acquisition.confidence_bound import Acquisition
from cnrga_cli.problem.unit_cube import UnitCube

#: The first generation has RANDOM_POINTS random points, and at most FRONT_POINTS of the front's.
RANDOM_POINTS = 150
FRONT_POINTS = 60
GENERATIONS = 10
CHILDREN = 80
#: The number of parents falls evenly from the first to the last.
FIRST_PARENTS = 40
LAST_PARENTS = 6
#: The size of a move, as a share of the box, starts at this and shrinks by this factor in each generation.
FIRST_MOVE = 0.3
MOVE_DECAY = 0.75
#: A child's random move is that size times 10 to a power in this range.
MOVE_POWERS = (-1.5, 0.3)
#: The chance that a child takes other choices.
CHOICE_RATE = 0.2


def evolve(acquisition: Acquisition, cube: UnitCube, box: Floats, front: Floats, rng: np.random.Generator) -> Floats:
    """Evolve points on the models from those of the `front`. Return the last generation, the most promising first."""
    ordered = slice(cube.ordered)
    width = (box[1] - box[0])[ordered]
    samples = cube.latin_hypercube(RANDOM_POINTS, rng)
    samples[:, ordered] = box[0, ordered] + samples[:, ordered] * width
    children = np.vstack([front if len(front) <= FRONT_POINTS else rng.choice(front, FRONT_POINTS), samples])
    points = np.empty((0, cube.size))
    verdicts = np.empty((0, 2))
    for generation, parents in enumerate(np.linspace(FIRST_PARENTS, LAST_PARENTS, GENERATIONS).astype(int)):
        children[:, ordered] = np.clip(children[:, ordered], *box[:, ordered])
        if not cube.is_real[ordered].all():
            children = np.unique([cube.snap(child) for child in children], axis=0)
        violations, costs = acquisition.judge(children)
        points = np.vstack([points, children])
        verdicts = np.vstack([verdicts, np.column_stack([costs, violations])])
        ranking = np.lexsort(verdicts.T)
        children = points[rng.choice(ranking[:parents], CHILDREN)]
        children[:, ordered] += FIRST_MOVE * MOVE_DECAY**generation * _moves(front[:, ordered], width, rng)
        rechosen = np.flatnonzero(rng.random(CHILDREN) < CHOICE_RATE)
        children[rechosen, cube.ordered :] = rng.choice(samples, len(rechosen))[:, cube.ordered :]
    return points[ranking]


def _moves(front: Floats, width: Floats, rng: np.random.Generator) -> Floats:
    """Draw the mutations.

    Half follow the line between two of the front's designs, since the best designs lie along such lines.
    """
    differences = rng.choice(front, CHILDREN) - rng.choice(front, CHILDREN)
    along = differences * rng.normal(size=(CHILDREN, 1)) * (rng.random((CHILDREN, 1)) < 0.5)
    across = width * rng.normal(size=(CHILDREN, len(width))) * (rng.random((CHILDREN, len(width))) < 0.5)
    return along + across * 10 ** rng.uniform(*MOVE_POWERS, (CHILDREN, 1))
