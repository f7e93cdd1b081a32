# Study: the price of constant memory, in repeats and error, for MT from 100 to 1e5.
name: memory
suite: cec2013
functions: [1, 11, 14, 15]
dimension: 30
max_fes: [1e5, 1e6]
seeds: 10
algorithms:
  - {name: LRU, label: LRU, sweep: {memory_threshold: &thresholds [100, 300, 1000, 3000, 1e4, 3e4, 1e5]}}
  - {name: R, label: R, sweep: {memory_threshold: *thresholds}}
diagnostics: true
