# Example: a diode's three parameters, fitted to its current-voltage curve with ngspice.
# The data are made up: saturation 2.5e-9, emission 1.75 and resistance 0.6, with 2% of noise.
name: diode
problems:
  - name: diode
    command: [ngspice, -b, diode.cir]
    templates: [diode.cir]
    variables:
      saturation: {low: 1e-11, high: 1e-7, scale: log}
      emission: [1, 2.4]
      resistance: {low: 0.05, high: 20, scale: log}
    result:
      volts: {column: volts, take: all}
      amps: {column: amps, take: all}
    fit: {data: diode.csv, along: volts, sd: amps_sd}
    units: {saturation: A, resistance: Ω, volts: V, amps: A}
    timeout: 60
max_fes: 40
