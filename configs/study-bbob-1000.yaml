# Study: the same in 1,000 evaluations. Needs the bench extra.
name: study-bbob-1000
suite: bbob
dimension: 10
max_fes: 1000
seeds: 15
algorithms:
  - cNrMA
  - L-SHADE
  - cNrGA/CM/LRU
  - {name: peers.py:rdex, label: RDEx}
  - {name: peers.py:lsrtde, label: minionpy L-SRTDE}
  - {name: peers.py:bipop, label: BIPOP-aCMA-ES}
