# Made `results` with cnrga 1.4.0. Never regenerate it.
name: stored
problems:
  - name: beam
    objective: model.py:beam
    variables: {inner: [1, 5], outer: [2, 6]}
    constraints: {stress: {max: 250e6}, hertz: {equals: 80, tolerance: 5}, cost: {}}
    rules: [inner + 0.2 <= outer]
max_fes: 40
journal: true
algorithms: [cNrBO, cNrMA, {name: LRU, population: 10}]
