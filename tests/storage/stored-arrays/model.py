def oven(x):
    return {"time": [*range(11)], "heat": [x["start"] + x["slope"] * time for time in range(11)]}
