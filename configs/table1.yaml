# Loughin and Zhang's whole study (their Table 1), at their thresholds.
# Source: arXiv:1904.11087. It prints only BM86's threshold; the other three reproduce its Table 2.
name: table1
design: 2^4
replicates: 1825
methods:
  - LEN89: {threshold: 2.156}
  - BP91: {threshold: 18.93}
  - BM86: {threshold: 0.3187}
  - LN97: {threshold: 0.169}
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
