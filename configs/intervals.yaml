# Paper: what pruning does to the mutation intervals (its section 3.2).
name: intervals
suite: cec2013
functions: 1-28
dimension: 30
max_fes: 1e5
memory_threshold: 1e4
seeds: 10
algorithms: [cNrGA, cNrGA/CM/LRU, cNrGA/CM/R]
diagnostics: true
