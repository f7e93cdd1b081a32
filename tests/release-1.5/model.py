def beam(x):
    return x["depth"] * x["width"], {"sag": 100 / (x["width"] * x["depth"] ** 2)}


def mixture(x):
    return -x["a"] * x["b"] ** 2
