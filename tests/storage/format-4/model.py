def amplifier(x):
    return {"gain": 20 * x["bias"] - x["bias"] ** 2, "power": x["bias"] * x["supply"]}
