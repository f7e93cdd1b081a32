problems:
  - name: p
    command: [sh, deck.sh]
    templates: [deck.sh]
    variables: {r: {low: 1, high: 100, series: E12}}
    cases: {low: {supply: 4}, usual: {supply: 5}, high: {supply: 6}}
    objectives: {size: min}
    constraints: {gain: {max: 20}}
    result:
      size: 'r = (\S+)'
      gain: {column: gain, take: all}
    along: {gain: f}
algorithms: [random]
max_fes: 4
workers: 1
