# An experiment for `cnrga run`. Results go to results/<name>; the name defaults to this file's.

# What to minimise: functions of a suite, problems of your own, or both.
suite: cec2013
functions: [1, 6, 11]          # or 1-28, or all
dimension: 10                  # or a list

# problems:
#   - name: mine
#     objective: model.py:cost # cost(x) gives a number; the path is relative to this file
#     bounds: [[0, 1], [-5, 5]]
#   - name: simulator
#     command: [./simulate, --fast]   # reads the point on standard input, prints the value last
#     bounds: {low: 0, high: 1}
#     dimension: 8
#     timeout: 60              # seconds
#     on_error: worst          # a failed evaluation counts as worst; the default is stop
# journal: true                # save every evaluation, so that a broken run goes on where it was

max_fes: 2e4                   # evaluations a run; or a list, or {from: 1e4, to: 1e5, step: 1e4}
memory_threshold: 1e4          # points that the pruned variants hold
seeds: 10                      # seeds 1 to 10; or a list

# `cnrga list` shows them all, with their parameters.
algorithms:
  - cNrGA/CM/LRU
  - {name: LRU, label: lru-1k, memory_threshold: 1000}
  - L-SHADE
