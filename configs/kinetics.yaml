# Example: one model fitted to batches at three temperatures.
# The data are made up: k1 = 0.08, E1 = 55, k2 = 0.02, E2 = 70 and A0 = 100, with normal noise of 1.
name: kinetics
problems:
  - name: kinetics
    objective: kinetics.py:batch
    variables:
      k1: {low: 0.001, high: 1, scale: log}
      E1: [20, 120]
      k2: {low: 0.0005, high: 0.9, scale: log}
      E2: [20, 120]
      A0: [50, 150]
    fit: {data: kinetics.csv, along: t, cases: [T]}
    units: {k1: 1/min, k2: 1/min, E1: kJ/mol, E2: kJ/mol, A0: mM, A: mM, B: mM, t: min, T: K}
max_fes: 80
