import math


def decay(x):
    return {"time": [0, 1, 2, 3], "level": [math.exp(-x["rate"] * time) for time in range(4)]}
