def bake(x):
    return 100 - (x["heat"] - 220) ** 2 / 100 - (x["starter"] if x["leaven"] == "sourdough" else 0)
