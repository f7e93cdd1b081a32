# Example: a Butterworth low-pass filter from stock resistors, simulated by ngspice.
name: filter
problems:
  - name: low-pass
    command: [ngspice, -b, filter.cir]
    templates: [filter.cir]
    variables:
      r1: &e12 {choices: [1k, 1.2k, 1.5k, 1.8k, 2.2k, 2.7k, 3.3k, 3.9k, 4.7k, 5.6k, 6.8k, 8.2k,
                          10k, 12k, 15k, 18k, 22k, 27k, 33k, 39k, 47k, 56k, 68k, 82k]}
      r2: *e12
    constraints: [peaking]
    result: {value: 'miss\s*=\s*(\S+)', peaking: 'peaking\s*=\s*(\S+)'}
    timeout: 60
max_fes: 200
algorithms: [cNrMA]
journal: true
