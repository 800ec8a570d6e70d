# The paper's six initialisations. Each is the best of 100 runs, which matches the paper's starts.
sets: [sd2_10x5, sd2_20x5, sd2_15x10, sd2_20x10]
methods:
  - {method: uniform, label: uniform from daniel, init: daniel}
  - {method: mistar, label: published from daniel, checkpoint: paper, init: daniel}
  - {method: mistar, label: mistar from daniel, init: daniel}
  - {method: uniform, label: uniform from hgnn, init: hgnn}
  - {method: mistar, label: published from hgnn, checkpoint: paper, init: hgnn}
  - {method: mistar, label: mistar from hgnn, init: hgnn}
  - {method: uniform, label: uniform from spt, init: spt}
  - {method: mistar, label: published from spt, checkpoint: paper, init: spt}
  - {method: mistar, label: mistar from spt, init: spt}
  - {method: uniform, label: uniform from mwkr, init: mwkr}
  - {method: mistar, label: published from mwkr, checkpoint: paper, init: mwkr}
  - {method: mistar, label: mistar from mwkr, init: mwkr}
  - {method: uniform, label: uniform from fifo, init: fifo}
  - {method: mistar, label: published from fifo, checkpoint: paper, init: fifo}
  - {method: mistar, label: mistar from fifo, init: fifo}
  - {method: uniform, label: uniform from random, init: random}
  - {method: mistar, label: published from random, checkpoint: paper, init: random}
  - {method: mistar, label: mistar from random, init: random}
options: {iterations: 400}
report_at: [0, 100, 200]
