def cost(x):
    if x["teeth"] == 19:
        raise ValueError("no mesh")
    return abs(x["width"] - 3) + x["teeth"] * x["rate"] + (x["steel"] != 4140), [x["sheet"] - x["width"] / 4]
