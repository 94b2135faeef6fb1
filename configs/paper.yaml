# Everything that Loughin and Zhang's figures and claims need, at 100,000 replicates a cell.
name: paper
replicates: 100_000
methods:
  - LEN89: {threshold: 2.156}
  - BP91: {threshold: 18.93}
  - BM86: {threshold: 0.3187}
  - LN97: {threshold: 0.169}
delta: [1, 4, 9, 25, 100, 400, 2500]
epower: [0.2, 0.5, 0.9]
scenarios:
  - {}                                # Table 2
  - {dispersion: [A]}                 # Table 1
  - {dispersion: [A, B]}
  - {dispersion: [A], location: [A]}
  - {dispersion: [A], location: [B]}
  - {dispersion: [A], location: [B, C]}
  - {dispersion: [A], location: [A, B]}
  - {dispersion: [A], location: [B, AB]}
  - {dispersion: [A, B], location: [A]}
  - {dispersion: [A, B], location: [C]}
  - {dispersion: [A, B], location: [AB]}
  - {dispersion: [A], location: [-B, AB], epower: 0.5}      # opposite signs
  - {dispersion: [A], delta: 49}                            # the size that Pan (1999) tried
  - &scatter {dispersion: [A], location: [B, AB], delta: 400, epower: 0.9, keep: 1825}    # Figures 4 and 5
  - {<<: *scatter, location: [-B, AB]}
  - {<<: *scatter, location: [A, B]}
  - {<<: *scatter, location: [A, -B]}
