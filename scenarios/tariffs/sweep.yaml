# What do E-MPC (cost) and thermostats (baseline_cost) pay under each tariff?
scenario: scenario.yaml
cases:
  flat: {tariff.sum: [flat]}
  time of use: {tariff.sum: [time_of_use]}
  spot: {tariff.sum: [spot]}
  spot with network tariff and tax: {tariff.sum: [retail]}
