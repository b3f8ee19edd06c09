# Measles in England and Wales. This study has a Snakefile of its own, and scripts/design.py describes these keys.
wheel:
  name: pypomp
  version: 1.1.0
  sha256: 24f76d9c4506a09697adbe2354b77f74be2b47407fb3300cf7ea80d38e9379aa
first_year: 1950
last_year: 1963
class_ends: [3e3, 1e4, 3e4, 1e5, 2e5, 3e5, 5e5, 1.5e6]
reported: 0.53
seed: 1

candidates: 64
fit: # of term-time.yaml, each with its range
  reported: [0.4, 0.8]
  b: [0.15, 0.6] # at 0.6 a holiday leaves a quarter of the transmission
  imports: [0.6, 2.4]
  exponent: [0.3, 0.8]
