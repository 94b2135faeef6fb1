# The joint method against BM86, BP91 and DONG93, over Loughin and Zhang's Table 1 and beyond.
design: 2^4
replicates: 20_000
methods: [JBM, BM86, BP91, DONG93]
calibration: {ier: 0.05}            # add `under: dispersion` for size-adjusted power
delta: [1, 4, 9, 25, 100, 400, 2500]
epower: [0.2, 0.5, 0.9]
scenarios:
  - {dispersion: [A]}
  - {dispersion: [A, B]}
  - {dispersion: [A], location: [A]}
  - {dispersion: [A], location: [B]}
  - {dispersion: [A], location: [B, C]}
  - {dispersion: [A], location: [A, B]}
  - {dispersion: [A], location: [B, AB]}
  - {dispersion: [A, B], location: [A]}
  - {dispersion: [A, B], location: [C]}
  - {dispersion: [A, B], location: [AB]}
  - {dispersion: [A], location: [-B, AB], epower: 0.5}      # from here on, beyond Table 1
  - {dispersion: [A, B, C]}
  - {dispersion: [A, B, C], location: [C], epower: 0.5}
