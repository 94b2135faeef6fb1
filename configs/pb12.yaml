# Do the 16-run findings carry to the 12-run Plackett-Burman design?
design: PB12
replicates: 100_000
delta: [1, 4, 9, 25, 100, 400, 2500]
epower: 0.5
scenarios:
  - {dispersion: [A]}
  - {dispersion: [A, B]}
  - {dispersion: [A, B], location: [A]}
