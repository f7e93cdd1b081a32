# Example: the CEC 2013 competition's protocol, 51 runs of 10,000 D evaluations.
name: competition
suite: cec2013
functions: 1-28
dimension: [10, 30, 50]
max_fes_per_dimension: 1e4
seeds: 51
algorithms: [cNrGA/CM/LRU, L-SHADE]
