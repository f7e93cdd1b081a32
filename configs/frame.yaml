# Example: the lightest steel frame under two load cases, simulated by CalculiX (Debian's calculix-ccx).
name: frame
problems:
  - name: frame
    steps:
      - [ccx, frame-static]
      - [ccx, frame-modal]
    templates: [frame.inp]
    copy: [frame-static.inp, frame-modal.inp]
    variables:                 # the members' depths, from the ground up
      column_1: [100, 450]
      column_2: [100, 450]
      column_3: [100, 450]
      beam_1: [100, 450]
      beam_2: [100, 450]
      beam_3: [100, 450]
    objectives: {volume: min}
    constraints:               # at every integration point, in both load cases
      sxx: {min: -80, max: 80}
      syy: {min: -80, max: 80}
      frequency: {min: 6}
    units: {volume: mm³, sxx: MPa, syy: MPa, frequency: Hz,
            column_1: mm, column_2: mm, column_3: mm, beam_1: mm, beam_2: mm, beam_3: mm}
    result:
      file: frame-static.dat
      volume: {after: total volume, until: stresses, column: 1}
      sxx: {after: stresses, until: total volume, column: 3, take: all}
      syy: {after: stresses, until: total volume, column: 4, take: all}
      frequency: {file: frame-modal.dat, after: E I G E N V A L U E, until: P A R T I C, column: 4, take: first}
    timeout: 60
max_fes: 60
