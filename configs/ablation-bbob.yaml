# Study: cNrMA without each of its parts, on BBOB in 1,000 evaluations. Needs the bbob extra.
name: ablation-bbob
suite: bbob
dimension: 10
max_fes: 1000
seeds: 15
algorithms:
  - cNrMA
  - {name: ablations.py:without, sweep: {part: [flips, model, cma, archive]}}
