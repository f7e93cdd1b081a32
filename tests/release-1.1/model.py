def cost(x):
    return x["a"] + (x["penalty"] == "l1")
