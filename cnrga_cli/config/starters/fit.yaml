# A fit of a model to measurements, for `cnrga run`; `cnrga check` tries one evaluation first.
# `cnrga report` then shows the curves, and the parameters with their standard errors.

problems:
  - name: decay
    variables:                   # the parameters, with ranges that surely hold them
      start: [50, 150]
      rate: {low: 0.001, high: 1, scale: log}
      energy: [10, 120]

    # Your model. It gets a dict of the parameters and the case's T, and gives its curves by name.
    objective: "$stem-model.py:simulate"

    # Or a simulator, with {{ rate }} and {{ T }} in its input file:
    # command: [./solver, deck.in]
    # templates: [deck.in]
    # result:
    #   t: {file: out.csv, column: time, take: all}
    #   amount: {file: out.csv, column: amount, take: all}

    fit:
      data: "$stem-data.csv"     # each column that is named like a curve is fitted
      along: t                   # the curves are interpolated to the measured values of this one
      cases: [T]                 # the model is run for each value of these columns; remove it for a single curve
      # sd: 5%                   # the measurements' standard deviation: a number, a percentage or a column

max_fes: 40                      # the evaluations that you can afford; raise it later, and the run resumes
