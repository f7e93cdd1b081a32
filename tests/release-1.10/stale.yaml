max_fes: 6
journal: true
algorithms: [cnrbo, cnrma]
problems:
  - name: function
    objective: "later.py:beam"
    variables: {w: [0, 10]}
    x0: results/journals/cnrbo/function_D1_seed1.csv
