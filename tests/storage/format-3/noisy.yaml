# Made `noisy` with cnrga 1.4.0. Never regenerate it.
name: noisy
problems: [{name: oven, objective: model.py:oven, variables: {heat: [150, 230]}, noisy: true}]
max_fes: 20
