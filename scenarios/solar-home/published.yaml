paper: "Haessig, the solar home control bench: the GitHub repository pierre-haessig/solarhome-control-bench."
figures:
  cost_rule: 0.563307
  cost_mpc: 0.508601
  cost_optimum: 0.353734
