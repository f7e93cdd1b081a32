# Paper: its running times (Table 3, Figure 7, section 4.5), on one worker.
name: timing
suite: cec2013
functions: [1, 12, 20, 28]
dimension: 30
max_fes: [{from: 1e4, to: 1e5, step: 1e4}, 2e5, 3e5]
memory_threshold: 1e4
seeds: 30
algorithms:
  - cNrGA
  - cNrGA/CM/LRU
  - cNrGA/CM/R
  - {name: cnrga, pruning: random-descent, label: R without list}
jobs: 1                        # runs side by side would disturb each other's times
