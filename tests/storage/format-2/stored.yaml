# Made `results` with cnrga 1.1.0, first to 30 evaluations and then raised. Never regenerate it.
name: stored
problems:
  - name: gear
    objective: model.py:cost
    variables:
      width: [2.6, 3.6]
      teeth: {low: 17, high: 28, step: 1}
      sheet: {low: 0.1, high: 2, step: 0.1}
      rate: {low: 1e-6, high: 1, scale: log}
      steel: {choices: [S235, "cast, grey", 4140]}
    constraints: [stress]
    x0:
      - {width: 3, teeth: 20, sheet: 1, rate: 1e-3, steel: S235}
      - {width: 2.8, teeth: 22, sheet: 0.5, rate: 0.1, steel: 4140}
    on_error: worst
max_fes: 80
journal: true
algorithms: [cNrMA, {name: LRU, population: 10}]
