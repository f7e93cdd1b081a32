# Study: the same in 250 evaluations, at D = 5. Needs the bench extra.
name: study-bbob-250
suite: bbob
dimension: 5
max_fes: 250
seeds: 15
algorithms:
  - cNrMA
  - L-SHADE
  - cNrGA/CM/LRU
  - {name: peers.py:rdex, label: RDEx}
  - {name: peers.py:lsrtde, label: minionpy L-SRTDE}
  - {name: peers.py:bipop, label: BIPOP-aCMA-ES}
