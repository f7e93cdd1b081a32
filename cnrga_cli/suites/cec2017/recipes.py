"""Which formulas make up each of the 29 functions."""

from typing import Any, NamedTuple

from cnrga_cli.suites.cec import basics as f

#: Formulas, each with its share of the variables.
Hybrid = tuple[tuple[Any, float], ...]


class Component(NamedTuple):
    parts: Hybrid
    factor: float = 1.0
    sigma: float = 0.0


#: What brings the box to each formula's own range; 1 for the others.
SCALES = {f.rosenbrock: 0.02048, f.rastrigin: 0.0512, f.schwefel: 10.0, f.weierstrass: 0.005, f.griewank: 6.0}
SCALES |= dict.fromkeys((f.katsuura, f.griewank_rosenbrock, f.happycat, f.hgbat), 0.05)
# fmt: off
#: f8 is plain Rastrigin: the report's rounding has no effect in the organisers' code.
_SIMPLE = {1: f.cigar, 3: f.zakharov, 4: f.rosenbrock, 5: f.rastrigin, 6: f.schaffer_f7, 7: f.lunacek, 8: f.rastrigin,
           9: f.levy, 10: f.schwefel}
_HYBRIDS: dict[int, Hybrid] = {
    11: ((f.zakharov, .2), (f.rosenbrock, .4), (f.rastrigin, .4)),
    12: ((f.ellipsoid, .3), (f.schwefel, .3), (f.cigar, .4)),
    13: ((f.cigar, .3), (f.rosenbrock, .3), (f.lunacek, .4)),
    14: ((f.ellipsoid, .2), (f.ackley, .2), (f.schaffer_f7, .2), (f.rastrigin, .4)),
    15: ((f.cigar, .2), (f.hgbat, .2), (f.rastrigin, .3), (f.rosenbrock, .3)),
    16: ((f.schaffer_f6, .2), (f.hgbat, .2), (f.rosenbrock, .3), (f.schwefel, .3)),
    17: ((f.katsuura, .1), (f.ackley, .2), (f.griewank_rosenbrock, .2), (f.schwefel, .2), (f.rastrigin, .3)),
    18: ((f.ellipsoid, .2), (f.ackley, .2), (f.rastrigin, .2), (f.hgbat, .2), (f.discus, .2)),
    19: ((f.cigar, .2), (f.rastrigin, .2), (f.griewank_rosenbrock, .2), (f.weierstrass, .2), (f.schaffer_f6, .2)),
    20: ((f.hgbat, .1), (f.katsuura, .1), (f.ackley, .2), (f.rastrigin, .2), (f.schwefel, .2), (f.schaffer_f7, .2)),
}
#: Each component's formula, λ and σ.
_COMPOSITIONS = {
    21: ((f.rosenbrock, 1, 10), (f.ellipsoid, 1e-6, 20), (f.rastrigin, 1, 30)),
    22: ((f.rastrigin, 1, 10), (f.griewank, 10, 20), (f.schwefel, 1, 30)),
    23: ((f.rosenbrock, 1, 10), (f.ackley, 10, 20), (f.schwefel, 1, 30), (f.rastrigin, 1, 40)),
    24: ((f.ackley, 10, 10), (f.ellipsoid, 1e-6, 20), (f.griewank, 10, 30), (f.rastrigin, 1, 40)),
    25: ((f.rastrigin, 10, 10), (f.happycat, 1, 20), (f.ackley, 10, 30), (f.discus, 1e-6, 40), (f.rosenbrock, 1, 50)),
    26: ((f.schaffer_f6, 5e-4, 10), (f.schwefel, 1, 20), (f.griewank, 10, 20), (f.rosenbrock, 1, 30),
         (f.rastrigin, 10, 40)),
    27: ((f.hgbat, 10, 10), (f.rastrigin, 10, 20), (f.schwefel, 2.5, 30), (f.cigar, 1e-26, 40),
         (f.ellipsoid, 1e-6, 50), (f.schaffer_f6, 5e-4, 60)),
    28: ((f.ackley, 10, 10), (f.griewank, 10, 20), (f.discus, 1e-6, 30), (f.rosenbrock, 1, 40), (f.happycat, 1, 50),
         (f.schaffer_f6, 5e-4, 60)),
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
