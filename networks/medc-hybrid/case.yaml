# The robust-stochastic model of Mirzaei et al. (2021): scenarios for wind and sun, and a budget
# for the power price. README.md marks each figure as printed, derived or assumed.
format: 1
name: medc-hybrid
description: medc under ten scenarios of wind and sun, and 8 hours of adverse power prices.

# Everything else is as in this case: an example's name, or a path from this file.
extends: medc
changes:  # paths as for --set
  devices.power-market.price_deviation: 0.1

uncertainty:
  price_budget_h: 8
  sampling:
    count: 1000
    seed: 1
    method: monte_carlo
    quantities:  # each is drawn round the profile of its name
    - {name: wind-speed, distribution: weibull, shape: 2, autocorrelation: 0.9}
    - {name: irradiance, distribution: beta, relative_sd: 0.603, highest: 1000,
       autocorrelation: 0.8}
  reduction: {keep: 10, method: fast_backward}
