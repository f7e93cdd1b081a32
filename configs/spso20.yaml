# Paper: SPSO 2011 with a swarm of 20, not the standard 40.
name: spso20
suite: cec2013
functions: 1-28
dimension: 30
max_fes: 1e5
seeds: 30
algorithms:
  - cNrGA
  - {name: SPSO2011, label: SPSO swarm 20, swarm: 20}
