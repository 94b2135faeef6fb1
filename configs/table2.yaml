# The complete null at Loughin and Zhang's thresholds (their Table 2).
# declared.csv holds the share of data sets that declare 0, 1, ... effects.
name: table2
design: 2^4
replicates: 1825
methods:
  - LEN89: {threshold: 2.156}
  - BP91: {threshold: 18.93}
  - BM86: {threshold: 0.3187}
  - LN97: {threshold: 0.169}
scenarios:
  - {}
