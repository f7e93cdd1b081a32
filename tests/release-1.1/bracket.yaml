problems:
  - name: bracket
    command: [./solver]
    templates: [deck.in]
    variables: {width: [1, 5]}
    constraints: [stress]
    result: {value: 'mass = ([-+.0-9e]+)', stress: 'margin (\S+)'}
    x0: widths.csv
max_fes: 20
algorithms: [cnrma, {name: LRU, population: 4}]
journal: true
