# Paper: a small slice of its experiment, to see that everything works.
name: quick
suite: cec2013
functions: [1, 6, 11, 22]
dimension: 30
max_fes: [1e4, 2e4, 3e4]
memory_threshold: 1e4
seeds: 10
algorithms: [cNrGA, cNrGA/CM/LRU, cNrGA/CM/R, RGA, SPSO2011]
