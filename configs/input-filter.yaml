# Example: the smallest input filter from stock parts that holds in three corners, simulated by ngspice.
name: input-filter
problems:
  - name: filter
    command: [ngspice, -b, input-filter.cir]
    templates: [input-filter.cir]
    variables:
      L1: {low: 1, high: 100, series: E12}
      C1: {low: 1, high: 47, series: E12}
      Cd: {low: 4.7, high: 220, series: E12}
      Rd: {low: 0.1, high: 10, series: E12}
      L2: {low: 0.47, high: 47, series: E12}
      C2: {low: 0.47, high: 22, series: E12}
    cases:
      cold: {kc: 0.7, kl: 1.2, esr: 0.08}
      hot: {kc: 0.85, kl: 0.7, esr: 0.01}
      nominal: {kc: 1, kl: 1, esr: 0.02}
    objectives: {volume: min}
    constraints:
      impedance: {max: 2}
      ripple: {max: -70}
    result:
      volume: 'volume = (\S+)'
      impedance: {file: impedance.txt, column: impedance, take: all}
      ripple: {file: ripple.txt, column: ripple, take: all}
    along: {impedance: frequency, ripple: frequency}
    units: {volume: cm³, impedance: Ω, ripple: dB, frequency: Hz, L1: µH, C1: µF, Cd: µF, Rd: Ω, L2: µH, C2: µF}
    x0: {L1: 22, C1: 22, Cd: 100, Rd: 1, L2: 10, C2: 10}
    timeout: 60
max_fes: 150
