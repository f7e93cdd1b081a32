# Study: cNrMA and six peers on BBOB in 1,000 evaluations. Needs the bench extra.
name: study-bbob-1000
suite: bbob
dimension: 10
max_fes: 1000
seeds: 15
# The populations are the best of five on seeds 101 and 102. The defaults are made for far larger budgets.
algorithms:
  - cNrMA
  - {name: L-SHADE, population_factor: 2}
  - cNrGA/CM/LRU
  - {name: peers.py:rdex, label: RDEx, population_size: 40}
  - {name: peers.py:lsrtde, label: minionpy L-SRTDE, population_size: 40}
  - {name: peers.py:bipop, label: BIPOP-aCMA-ES, f_tol: 1e-14}
  - {name: peers.py:lq_cma, label: lq-CMA-ES}
