# Study: cNrMA and six peers on BBOB in 250 evaluations, at D = 5. Needs the bench extra.
name: study-bbob-250
suite: bbob
dimension: 5
max_fes: 250
seeds: 15
# The populations are the best of five on seeds 101 and 102. The defaults are made for far larger budgets.
algorithms:
  - cNrMA
  - {name: L-SHADE, population_factor: 2}
  - cNrGA/CM/LRU
  - {name: peers.py:rdex, label: RDEx, population_size: 25}
  - {name: peers.py:lsrtde, label: minionpy L-SRTDE, population_size: 25}
  - {name: peers.py:bipop, label: BIPOP-aCMA-ES, f_tol: 1e-14}
  - {name: peers.py:lq_cma, label: lq-CMA-ES}
