# Made `results` with cnrga 1.7.0. Never regenerate it.
name: stored
problems:
  - name: amplifier
    objective: model.py:amplifier
    variables: {bias: [1, 9], supply: [3, 5]}
    objectives: {gain: max}
    constraints: {power: {max: 12}, gain: {min: 30}}
    units: {gain: dB, power: mW}
    x0: {bias: 2, supply: 4}
max_fes: 12
journal: true
algorithms: [cNrBO, cNrMA]
