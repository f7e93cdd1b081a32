# An experiment for `cnrga run`; `cnrga check` tries one evaluation first.
# Results go to results/<name>; the name defaults to this file's.

problems:
  - name: beam
    variables:
      width: [1, 6]
      plies: {low: 2, high: 12, step: 1}
      # steel: {choices: [S235, S355]}
      # wall: {values: [1.5, 2, 3, 5]}        # stock sizes; or {low: 1, high: 47, series: E12}
    constraints:               # further outputs, with limits in their own units
      sag: {max: 5}
    # objectives: {cost: min, sag: min}   # names what to optimise; with several, the report shows the trade-off
    # rules: [width <= plies]  # known without simulating
    # cases: {light: {load: 1}, heavy: {load: 3}}   # simulate each design in all of them; the model gets `load` too
    # noisy: true              # if a design gives another result each time

    # Your model. This one reads the design as a line, and prints the value to minimise and then the sag.
    command: [python3, -c, "w, n = map(float, input().split()); print(3 * w + n, 1000 / (w * n**2))"]

    # Or a function, which gets a dict and gives (value, [sag]). The path is relative to this file.
    # objective: model.py:cost

    # Or a simulator that works on files:
    # command: [./solver, deck.in]
    # templates: [deck.in]     # written for each evaluation, with {{ width }} or {{ width:9.4f }} filled in
    # result: {file: out.txt, value: 'mass\s*=\s*(\S+)', sag: 'sag\s*=\s*(\S+)'}
    # Or each entry of a table's column, as in sag: {file: out.csv, column: sag, take: all}
    # timeout: 10m
    # on_error: worst          # a failed evaluation counts as worst; the default is stop

max_fes: 40                    # the evaluations that you can afford; raise it later, and the run resumes

# That is all: cnrga picks the algorithm, and saves every evaluation.
# To compare optimizers, name them, and add a suite if you like. `cnrga list` shows what there is.
# algorithms: [cNrMA, {name: cNrGA/CM/LRU, population: 20}]
# seeds: 5                     # seeds 1 to 5; or a list
# suite: cec2013
# functions: [1, 6, 11]        # or 1-28, or all
# dimension: 10                # or a list
