# The paper's six initialisations. As there, rules and random run once, and networks sample 100.
sets: [sd2_10x5, sd2_20x5, sd2_15x10, sd2_20x10]
methods:
  - {method: uniform, label: uniform from daniel, init: daniel}
  - {method: mistar, label: published from daniel, checkpoint: paper, init: daniel}
  - {method: mistar, label: mistar from daniel, init: daniel}
  - {method: uniform, label: uniform from hgnn, init: hgnn}
  - {method: mistar, label: published from hgnn, checkpoint: paper, init: hgnn}
  - {method: mistar, label: mistar from hgnn, init: hgnn}
  - {method: uniform, label: uniform from spt, init: spt, samples: 1}
  - {method: mistar, label: published from spt, checkpoint: paper, init: spt, samples: 1}
  - {method: mistar, label: mistar from spt, init: spt, samples: 1}
  - {method: uniform, label: uniform from mwkr, init: mwkr, samples: 1}
  - {method: mistar, label: published from mwkr, checkpoint: paper, init: mwkr, samples: 1}
  - {method: mistar, label: mistar from mwkr, init: mwkr, samples: 1}
  - {method: uniform, label: uniform from fifo, init: fifo, samples: 1}
  - {method: mistar, label: published from fifo, checkpoint: paper, init: fifo, samples: 1}
  - {method: mistar, label: mistar from fifo, init: fifo, samples: 1}
  - {method: uniform, label: uniform from random, init: random, samples: 1}
  - {method: mistar, label: published from random, checkpoint: paper, init: random, samples: 1}
  - {method: mistar, label: mistar from random, init: random, samples: 1}
options: {iterations: 400}
report_at: [0, 100, 200]
