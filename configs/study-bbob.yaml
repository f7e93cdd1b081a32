# Study: cNrMA and five peers on BBOB. Needs the bench extra.
name: study-bbob
suite: bbob
dimension: 10
max_fes: 5e4
seeds: 15
algorithms:
  - cNrMA
  - L-SHADE
  - cNrGA/CM/LRU
  - {name: peers.py:rdex, label: RDEx}
  - {name: peers.py:lsrtde, label: minionpy L-SRTDE}
  - {name: peers.py:bipop, label: BIPOP-aCMA-ES, f_tol: 1e-14}
