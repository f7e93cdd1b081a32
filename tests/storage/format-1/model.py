def gain(x: list[float]) -> float:
    return 3 - (x[0] - 0.5) ** 2
