"""Which formulas make up each of the 29 functions."""

from typing import NamedTuple

from cnrga_cli.problems.cec2017.formulas import Formula as F

#: Formulas, each with its share of the variables.
Hybrid = tuple[tuple[F, float], ...]


class Component(NamedTuple):
    parts: Hybrid
    factor: float = 1.0
    sigma: float = 0.0


# fmt: off
#: f8 is plain Rastrigin: the report's rounding has no effect in the organisers' code.
_SIMPLE = {1: F.CIGAR, 3: F.ZAKHAROV, 4: F.ROSENBROCK, 5: F.RASTRIGIN, 6: F.SCHAFFER_F7, 7: F.LUNACEK, 8: F.RASTRIGIN,
           9: F.LEVY, 10: F.SCHWEFEL}
_HYBRIDS: dict[int, Hybrid] = {
    11: ((F.ZAKHAROV, .2), (F.ROSENBROCK, .4), (F.RASTRIGIN, .4)),
    12: ((F.ELLIPSOID, .3), (F.SCHWEFEL, .3), (F.CIGAR, .4)),
    13: ((F.CIGAR, .3), (F.ROSENBROCK, .3), (F.LUNACEK, .4)),
    14: ((F.ELLIPSOID, .2), (F.ACKLEY, .2), (F.SCHAFFER_F7, .2), (F.RASTRIGIN, .4)),
    15: ((F.CIGAR, .2), (F.HGBAT, .2), (F.RASTRIGIN, .3), (F.ROSENBROCK, .3)),
    16: ((F.SCHAFFER_F6, .2), (F.HGBAT, .2), (F.ROSENBROCK, .3), (F.SCHWEFEL, .3)),
    17: ((F.KATSUURA, .1), (F.ACKLEY, .2), (F.GRIEWANK_ROSENBROCK, .2), (F.SCHWEFEL, .2), (F.RASTRIGIN, .3)),
    18: ((F.ELLIPSOID, .2), (F.ACKLEY, .2), (F.RASTRIGIN, .2), (F.HGBAT, .2), (F.DISCUS, .2)),
    19: ((F.CIGAR, .2), (F.RASTRIGIN, .2), (F.GRIEWANK_ROSENBROCK, .2), (F.WEIERSTRASS, .2), (F.SCHAFFER_F6, .2)),
    20: ((F.HGBAT, .1), (F.KATSUURA, .1), (F.ACKLEY, .2), (F.RASTRIGIN, .2), (F.SCHWEFEL, .2), (F.SCHAFFER_F7, .2)),
}
#: Each component's formula, λ and σ.
_COMPOSITIONS = {
    21: ((F.ROSENBROCK, 1, 10), (F.ELLIPSOID, 1e-6, 20), (F.RASTRIGIN, 1, 30)),
    22: ((F.RASTRIGIN, 1, 10), (F.GRIEWANK, 10, 20), (F.SCHWEFEL, 1, 30)),
    23: ((F.ROSENBROCK, 1, 10), (F.ACKLEY, 10, 20), (F.SCHWEFEL, 1, 30), (F.RASTRIGIN, 1, 40)),
    24: ((F.ACKLEY, 10, 10), (F.ELLIPSOID, 1e-6, 20), (F.GRIEWANK, 10, 30), (F.RASTRIGIN, 1, 40)),
    25: ((F.RASTRIGIN, 10, 10), (F.HAPPYCAT, 1, 20), (F.ACKLEY, 10, 30), (F.DISCUS, 1e-6, 40), (F.ROSENBROCK, 1, 50)),
    26: ((F.SCHAFFER_F6, 5e-4, 10), (F.SCHWEFEL, 1, 20), (F.GRIEWANK, 10, 20), (F.ROSENBROCK, 1, 30),
         (F.RASTRIGIN, 10, 40)),
    27: ((F.HGBAT, 10, 10), (F.RASTRIGIN, 10, 20), (F.SCHWEFEL, 2.5, 30), (F.CIGAR, 1e-26, 40),
         (F.ELLIPSOID, 1e-6, 50), (F.SCHAFFER_F6, 5e-4, 60)),
    28: ((F.ACKLEY, 10, 10), (F.GRIEWANK, 10, 20), (F.DISCUS, 1e-6, 30), (F.ROSENBROCK, 1, 40), (F.HAPPYCAT, 1, 50),
         (F.SCHAFFER_F6, 5e-4, 60)),
}
# fmt: on
_OF_HYBRIDS = {29: (15, 16, 17), 30: (15, 18, 19)}

RECIPES: dict[int, list[Component]] = {
    **{number: [Component(((formula, 1.0),))] for number, formula in _SIMPLE.items()},
    **{number: [Component(parts)] for number, parts in _HYBRIDS.items()},
    **{
        number: [Component(((formula, 1.0),), factor, sigma) for formula, factor, sigma in components]
        for number, components in _COMPOSITIONS.items()
    },
    **{
        number: [Component(_HYBRIDS[hybrid], 1.0, sigma) for hybrid, sigma in zip(hybrids, (10, 30, 50), strict=True)]
        for number, hybrids in _OF_HYBRIDS.items()
    },
}
#: The organisers' code rotates f6 and then ignores the result. f7 rotates only the argument of its cosines.
UNROTATED, ROTATED_INSIDE = 6, 7
