problems:
  - name: decay
    objective: model.py:decay
    variables: {rate: [0.1, 2]}
    fit: {data: measured.csv, along: time}
algorithms: [cnrbo, cnrma]
max_fes: 6
