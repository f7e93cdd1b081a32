suite: cec2013
functions: 1
dimension: 2
max_fes: [150, 300]
seeds: 2
algorithms: [cNrGA]
