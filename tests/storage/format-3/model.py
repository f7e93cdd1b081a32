import numpy as np


def beam(x):
    area = x["outer"] ** 2 - x["inner"] ** 2
    return area, {"stress": 9e8 / area, "hertz": 20 * x["outer"], "cost": 3 * area}


def oven(x):
    return (x["heat"] - 200) ** 2 / 100 + np.random.normal()
