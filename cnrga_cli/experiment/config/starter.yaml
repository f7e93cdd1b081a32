# An experiment for `cnrga run`; `cnrga check` tries one evaluation first.
# Results go to results/<name>; the name defaults to this file's.

# What to minimise: functions of a suite, problems of your own, or both.
suite: cec2013
functions: [1, 6, 11]          # or 1-28, or all
dimension: 10                  # or a list

# problems:
#   - name: mine
#     objective: model.py:cost # cost(x) gets a dict and gives (value, [stress]); the path is relative to this file
#     variables:
#       width: [2.6, 3.6]
#       teeth: {low: 17, high: 28, step: 1}
#       steel: {choices: [S235, S355]}
#     constraints: [stress]    # each holds if it is at most 0
#   - name: simulator
#     command: [./solver, deck.in]
#     variables: {width: [1, 5]}
#     templates: [deck.in]     # written for each evaluation, with {{ width }} or {{ width:9.4f }} filled in
#     result: {file: out.txt, value: 'mass\s*=\s*(\S+)'}
#     timeout: 10m
#     on_error: worst          # a failed evaluation counts as worst; the default is stop

max_fes: 2000                  # evaluations a run; or a list, or {from: 1e4, to: 1e5, step: 1e4}
seeds: 5                       # seeds 1 to 5; or a list
journal: true                  # save every evaluation, so that a broken run goes on where it was

# cNrMA is the one to use. `cnrga list` shows them all, with their parameters.
algorithms:
  - cNrMA
  - {name: cNrGA/CM/LRU, population: 20}
