problems:
  - name: beam
    objective: model.py:beam
    variables:
      width: [1, 3]
      plies: {low: 1, high: 8, step: 1}
      wood: {choices: [oak, pine]}
    objectives: {mass: min, stiffness: max}
    constraints: {stress: {max: 4}}
    units: {mass: kg}
algorithms: [cnrbo, {name: nsga2, population: 4}]
max_fes: 16
journal: true
