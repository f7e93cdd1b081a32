# The CEC 2024 competition's protocol: CEC 2017 at D = 30, with the error recorded every 10 D evaluations.
name: cec2024
suite: cec2017
dimension: 30
max_fes: 3e5
checkpoints: 1000
seeds: 25
algorithms: [cNrMA]  # or your own: [my_opt.py:MyOptimizer]
