# Study: three classic design problems with constraints, two of them with stepped variables.
name: study-designs
problems:
  - name: spring
    objective: designs.py:spring
    variables: {wire: [0.05, 2], coil: [0.25, 1.3], turns: [2, 15]}
    constraints: [deflection, shear, surge, diameter]
    optimum_value: 0.012665
  - name: pressure vessel
    objective: designs.py:vessel
    variables:
      shell: {low: 0.0625, high: 6.1875, step: 0.0625}
      head: {low: 0.0625, high: 6.1875, step: 0.0625}
      radius: [10, 200]
      length: [10, 200]
    constraints: [shell stress, head stress, volume, longest]
    optimum_value: 6059.714
  - name: speed reducer
    objective: designs.py:reducer
    variables:
      width: [2.6, 3.6]
      module: [0.7, 0.8]
      teeth: {low: 17, high: 28, step: 1}
      span1: [7.3, 8.3]
      span2: [7.3, 8.3]
      shaft1: [2.9, 3.9]
      shaft2: [5, 5.5]
    constraints: [bending, contact, sag1, sag2, stress1, stress2, size, narrowest, widest, fit1, fit2]
    optimum_value: 2994.47
max_fes: 2e4
seeds: 15
algorithms: [cNrMA]
