# Made `results` with cnrga 1.0.0. Never regenerate it: every later release must open it as it is.
name: stored
functions: [11]
dimension: 2
problems:
  - {name: "=hill top", objective: model.py:gain, bounds: [[0, 1]], maximize: true}
max_fes: [150, 300]
memory_threshold: 120
seeds: 2
journal: true
algorithms: [LRU, {name: lshade, seeds: [7]}]
