def beam(x):
    area = x["width"] * x["plies"]
    density = {"oak": 0.75, "pine": 0.5}[x["wood"]]
    return {"mass": density * area, "stiffness": density * density * area * x["plies"], "stress": 12 / area}
