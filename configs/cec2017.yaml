# Example: CEC 2017 at D = 30, with 25 runs of 3e5 evaluations.
name: cec2017
suite: cec2017
dimension: 30
max_fes: 3e5
seeds: 25
algorithms: [L-SHADE]
