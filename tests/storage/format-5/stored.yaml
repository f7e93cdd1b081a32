max_fes: 20
algorithms: [cnrbo, cnrma, lhs]
problems:
  - name: bread
    objective: model.py:bake
    variables:
      heat: {low: 150, high: 250, step: 5}
      leaven: {choices: [yeast, sourdough]}
      starter: {low: 5, high: 30, when: "leaven == 'sourdough'"}
    rules: ["leaven == 'yeast' or heat >= 200"]
    objectives: {volume: max}
    patience: 6
