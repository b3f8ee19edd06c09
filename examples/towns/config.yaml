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

forecasts: # by term-time.yaml, fitted to each town by itself
  sizes: [3e3, 7e3, 1.5e4, 3e4, 7e4, 1.5e5]
  last_fitted_year: 1956
  uncertain:
    reported: 0.2..0.9
    b: 0..0.8
    imports: loguniform 0.2..20
    dispersion: loguniform 0.5..50
    susceptible: 0.7..1.5
  every: 17 # weeks, so that the dates pass through all the seasons
  ahead: 4
