# Study: a memory threshold of 10,000 at 1e6 evaluations, 99% of the history lost.
name: long
suite: cec2013
functions: [1, 2, 6, 10, 11, 12, 14, 15, 18, 22, 25, 28]
dimension: 30
max_fes: 1e6
memory_threshold: 1e4
seeds: 15
algorithms: [cNrGA, cNrGA/CM/LRU, cNrGA/CM/R]
