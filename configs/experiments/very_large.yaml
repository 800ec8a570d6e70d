# The paper's table 4, on shops generated here. Greedy starts: DANIEL takes minutes at these sizes.
sets: ["generated:sd2_50x15", "generated:sd2_60x15", "generated:sd2_100x10", "generated:sd2_50x30"]
methods:
  - uniform
  - {method: mistar, label: published, checkpoint: paper}
  - mistar
options: {iterations: 200}
