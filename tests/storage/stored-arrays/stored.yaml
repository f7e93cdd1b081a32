problems:
  - name: oven
    objective: model.py:oven
    variables: {start: [0, 50], slope: [0, 10]}
    constraints: {heat: {max: 200}}
    fit: {data: measured.csv, along: time}
max_fes: 12
