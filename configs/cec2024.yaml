# Example: the CEC 2024 competition's protocol, which records CEC 2017's errors every 10 D evaluations.
name: cec2024
suite: cec2017
dimension: 30
max_fes: 3e5
checkpoints: 1000
seeds: 25
algorithms: [cNrMA]  # or your own: [my_opt.py:MyOptimizer]
