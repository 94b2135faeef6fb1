# Every case of up to two dispersion and three location effects in 16 runs, against BM86.
# The cases are listed once each up to relabelling, which suits any method that treats all columns alike.
design: 2^4
precision: 0.005                    # 10,001 replicates
methods: [LEN89, BP91, BM86, LN97, DONG93, JBM, RBM, RBMC]
against: BM86
delta: [9, 100, 2500]
epower: [0.5, 0.9]
scenarios:
  - every: {dispersion: [0, 1, 2], location: [0, 1, 2, 3]}
