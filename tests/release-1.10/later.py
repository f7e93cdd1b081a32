def beam(x):
    return (x["w"] - 8) ** 2 + 5
