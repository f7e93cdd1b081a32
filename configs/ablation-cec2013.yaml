# Study: cNrMA without each of its parts, on CEC 2013.
name: ablation-cec2013
suite: cec2013
dimension: 30
max_fes: 1e5
seeds: 15
algorithms:
  - cNrMA
  - {name: ablations.py:without, sweep: {part: [flips, model, cma, evolution, archive]}}
