max_fes: 8
algorithms: [cnrbo, random]
problems:
  - {name: function, objective: "model.py:beam", variables: {w: [0, 10]}}
  - {name: program, command: [sh, sim.sh], variables: {w: [0, 10]}}
  - {name: vouched, objective: "model.py:beam", variables: {w: [0, 10]}, fingerprint: mine}
