functions: 1
dimension: 2
max_fes: 1000
memory_threshold: 50
algorithms: [{name: cnrga, pruning: rules.py:worst_first, label: worst}]
diagnostics: true
