problems:
  - name: p
    objective: model.py:cost
    variables: {a: {low: 0, high: 1, step: 0.09090909090909091}, penalty: {choices: [l1, l2]}}
max_fes: 8
algorithms: [{name: LRU, population: 4}]
journal: true
