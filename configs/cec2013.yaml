# Paper: its experiment, five algorithms on all of CEC 2013 in 4,200 runs.
name: cec2013
suite: cec2013
functions: 1-28
dimension: 30
max_fes: {from: 1e4, to: 1e5, step: 1e4}
memory_threshold: 1e4
seeds: 30
algorithms: [cNrGA, cNrGA/CM/LRU, cNrGA/CM/R, RGA, SPSO2011]
