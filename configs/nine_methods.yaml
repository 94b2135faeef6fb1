# The nine methods that assume equal variances, each calibrated to IER 0.05.
methods: [LEN89, BP91, BM86, LN97, DAN59, ZAHN75, JP92, DONG93, YHW01]
replicates: 100_000
delta: [1, 4, 9, 25, 100, 400, 2500]
epower: 0.5
scenarios:
  - {dispersion: [A]}
  - {dispersion: [A, B]}
  - {dispersion: [A], location: [A]}
  - {dispersion: [A, B], location: [A]}
  - {dispersion: [A, B], location: [C]}
  - {dispersion: [A, B], location: [C, D], epower: 0.9}
  - {dispersion: [A, B], location: [A, B, C, D], epower: 0.9}
  - {dispersion: [A, B], location: [A, B, C, D, AC, BD], epower: 0.999}
