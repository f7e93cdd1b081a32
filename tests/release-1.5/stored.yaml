# Made `results` with cnrga 1.5.2. Never regenerate it.
name: stored
problems:
  - name: beam
    objective: model.py:beam
    variables: {depth: [1, 5], width: [1, 3]}
    constraints: {sag: {max: 10}}
    x0: {depth: 4, width: 2}
  - name: mixture
    objective: model.py:mixture
    variables: {a: {low: 0, high: 1, step: 0.1}, b: {low: 0, high: 1, step: 0.1}}
    rules: [a + b <= 0.3]
max_fes: 7
journal: true
algorithms: [cNrBO, cNrMA]
