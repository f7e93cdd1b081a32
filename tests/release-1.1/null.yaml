problems:
  - name: p
    objective: model.py:cost
    variables: {a: [0, 1], penalty: {choices: [null, l1]}}
max_fes: 8
algorithms: [{name: LRU, population: 4}]
journal: true
