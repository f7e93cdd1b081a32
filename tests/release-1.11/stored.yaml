max_fes: 6
algorithms: [random]
problems:
  - {name: function, objective: "model.py:beam", variables: {w: [0, 10]}}
  - {name: program, command: [sh, sim.sh], variables: {w: [0, 10]}, fingerprint: comment}
