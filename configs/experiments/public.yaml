# The paper's table 3: the public sets, with the deviation over ten seeds.
sets: [brandimarte, hurink_rdata, hurink_edata, hurink_vdata]
seeds: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
methods:
  - {method: daniel, label: daniel greedy, samples: 1}
  - {method: hgnn, label: hgnn greedy, samples: 1}
  - daniel
  - hgnn
  - gd
  - fi
  - bi
  - uniform
  - {method: mistar, label: published, checkpoint: paper}
  - mistar
options: {iterations: 400, init: daniel}
report_at: [100, 200]
