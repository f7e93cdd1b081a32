# Study: cNrMA and five peers on CEC 2013. Needs the bench extra.
name: study-cec2013
suite: cec2013
dimension: 30
max_fes: 1e5
seeds: 15
algorithms:
  - cNrMA
  - L-SHADE
  - cNrGA/CM/LRU
  - {name: peers.py:rdex, label: RDEx}
  - {name: peers.py:lsrtde, label: minionpy L-SRTDE}
  - {name: peers.py:bipop, label: BIPOP-aCMA-ES, f_tol: 1e-14}
