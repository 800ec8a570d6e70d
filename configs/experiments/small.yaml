# The paper's table 1: the small synthetic sets, from DANIEL's best of 100.
sets: [sd1_10x5, sd1_20x5, sd1_15x10, sd1_20x10, sd2_10x5, sd2_20x5, sd2_15x10, sd2_20x10]
methods:
  - {method: daniel, label: daniel greedy, samples: 1, checkpoint: "daniel_{distribution}"}
  - {method: hgnn, label: hgnn greedy, samples: 1, checkpoint: "hgnn_{distribution}"}
  - daniel
  - {method: hgnn, checkpoint: "hgnn_{distribution}"}
  - gd
  - fi
  - bi
  - uniform
  - {method: mistar, label: published, checkpoint: paper}
  - mistar
options: {iterations: 400, init: daniel, init_checkpoint: "daniel_{distribution}"}
report_at: [100, 200]
