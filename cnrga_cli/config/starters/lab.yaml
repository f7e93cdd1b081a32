# Experiments that you make by hand. `cnrga suggest` adds the next ones to the table, and makes it if need be.
# Fill in their results, and ask again. `cnrga report` with this file shows the best so far.

problems:
  - name: bread
    table: "$stem.csv"           # relative to this file
    variables:
      heat: {low: 180, high: 250, step: 5}
      water: {low: 55, high: 80, step: 1}
      tin: {values: [20, 23, 28]}          # the sizes that you have
      leaven: {choices: [yeast, sourdough]}
    objectives: {volume: max}    # what you measure, and which way is better; up to four
    constraints:                 # further measurements, with their limits
      crust: {max: 3}
    units: {heat: °C, water: "%", tin: cm, volume: ml, crust: mm}
    # rules: [heat + water <= 320]   # known without trying
    # noisy: false               # if a repeat would give the very same result
