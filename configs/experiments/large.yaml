# The paper's table 2: the large synthetic sets, from DANIEL's best of 100.
sets: [sd1_30x10, sd1_40x10, sd2_30x10, sd2_40x10]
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
