# Example: the two-transistor preamplifier that draws the least current, simulated by ngspice.
name: preamp
problems:
  - name: preamp
    command: [ngspice, -b, preamp.cir]
    templates: [preamp.cir]
    variables:
      r_top: {low: 100e3, high: 4.7e6, scale: log}
      r_bottom: {low: 10e3, high: 1e6, scale: log}
      r_collector: {low: 2e3, high: 100e3, scale: log}
      r_gain: {low: 47, high: 4700, scale: log}
      r_tail: {low: 470, high: 22e3, scale: log}
      r_follower: {low: 1e3, high: 100e3, scale: log}
      c_in: {low: 0.1e-6, high: 10e-6, scale: log}
      c_tail: {low: 1e-6, high: 47e-6, scale: log}
    constraints:
      gain: {min: 26, max: 27}  # dB at 1 kHz
      bass: {min: 24}           # dB at 30 Hz
      treble: {min: 25}         # dB at 500 kHz
      impedance: {min: 100e3}   # ohms at the input
      headroom: {min: 3}        # volts across the first transistor
      distortion: {max: 1}      # per cent, with 5 mV in
    rules:
      - c_in + c_tail <= 25e-6                          # room on the board
      - 1.5 <= 12 * r_bottom / (r_top + r_bottom) <= 4  # volts at the base
    result:
      value: 'milliamps = (\S+)'
      gain: 'gain = (\S+)'
      bass: 'bass = (\S+)'
      treble: 'treble = (\S+)'
      headroom: 'headroom = (\S+)'
      impedance: 'impedance = (\S+)'
      distortion: 'THD: (\S+)'
    timeout: 60
max_fes: 100
