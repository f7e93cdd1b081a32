"""Three classic design problems, each as its cost and constraints, for the config `study-designs`."""

import math
from typing import Any

Outcome = tuple[float, list[float]]


def spring(x: dict[str, Any]) -> Outcome:
    """The weight of a tension spring (Belegundu, 1982). The best known is 0.012665."""
    wire, coil, turns = x["wire"], x["coil"], x["turns"]
    stress = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire)) if coil > wire else math.inf
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71785 * wire**4),
        stress + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


def vessel(x: dict[str, Any]) -> Outcome:
    """The cost of a pressure vessel made of stock plates (Sandgren, 1990). The best known is 6059.714."""
    shell, head, radius, length = x["shell"], x["head"], x["radius"], x["length"]
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + (3.1661 * length + 19.84 * radius) * shell**2
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume, length - 240]


def reducer(x: dict[str, Any]) -> Outcome:
    """The weight of a speed reducer (Golinski, 1973). The best known is 2994.47."""
    width, module, teeth, span1, span2, shaft1, shaft2 = x.values()
    gears = 0.7854 * width * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    shafts = 7.4777 * (shaft1**3 + shaft2**3) + 0.7854 * (span1 * shaft1**2 + span2 * shaft2**2)
    pitch = module * teeth
    return gears + shafts - 1.508 * width * (shaft1**2 + shaft2**2), [
        27 / (width * module * pitch) - 1,
        397.5 / (width * pitch**2) - 1,
        1.93 * span1**3 / (pitch * shaft1**4) - 1,
        1.93 * span2**3 / (pitch * shaft2**4) - 1,
        math.sqrt((745 * span1 / pitch) ** 2 + 16.9e6) / (110 * shaft1**3) - 1,
        math.sqrt((745 * span2 / pitch) ** 2 + 157.5e6) / (85 * shaft2**3) - 1,
        pitch / 40 - 1,
        5 * module / width - 1,
        width / (12 * module) - 1,
        (1.5 * shaft1 + 1.9) / span1 - 1,
        (1.1 * shaft2 + 1.9) / span2 - 1,
    ]
