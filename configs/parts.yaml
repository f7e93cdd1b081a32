# Study: our CMA-ES and L-SRTDE against pycma's and minionpy's. Needs the bench extra.
name: parts
suite: cec2013
dimension: 30
max_fes: 1e5
seeds: 15
algorithms:
  - ipop
  - {name: cmaes, seeds: 5}    # pycma takes a hundred times longer an evaluation
  - lsrtde
  - {name: peers.py:lsrtde, label: minionpy L-SRTDE}
