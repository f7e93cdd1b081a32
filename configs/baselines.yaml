# Study: the paper's algorithms and L-SHADE at 1e5 evaluations, and the archive behind three of them.
name: baselines
suite: cec2013
functions: 1-28
dimension: 30
max_fes: 1e5
memory_threshold: 1e4
seeds: 30
algorithms:
  - cNrGA
  - cNrGA/CM/LRU
  - cNrGA/CM/R
  - RGA
  - {name: RGA, non_revisiting: lru}
  - SPSO2011
  - {name: SPSO2011, non_revisiting: lru}
  - L-SHADE
  - {name: L-SHADE, non_revisiting: lru}
  - random
