# cosim sweep sweep.yaml: what does less imbalance cost, and how much do batteries add?
version: 1
scenario: scenario.yaml
set: {time.duration: 14d}
vary:
  designer.imbalance_weight: [0, 0.25, 0.5]
  batteries.count: [5, 20]
seeds: 2
