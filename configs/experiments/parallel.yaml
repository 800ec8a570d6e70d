# The sweep over P, the number of moves drawn per step, from DANIEL's best of 100.
sets: [sd2_10x5, sd2_15x10]
methods:
  - {method: mistar, label: published P=10, checkpoint: paper, parallel: 10}
  - {method: mistar, label: published P=20, checkpoint: paper, parallel: 20}
  - {method: mistar, label: published P=30, checkpoint: paper, parallel: 30}
  - {method: mistar, label: published P=40, checkpoint: paper, parallel: 40}
  - {method: mistar, label: published P=50, checkpoint: paper, parallel: 50}
  - {method: mistar, label: published P=60, checkpoint: paper, parallel: 60}
  - {method: mistar, label: published P=70, checkpoint: paper, parallel: 70}
  - {method: mistar, label: mistar P=10, parallel: 10}
  - {method: mistar, label: mistar P=20, parallel: 20}
  - {method: mistar, label: mistar P=30, parallel: 30}
  - {method: mistar, label: mistar P=40, parallel: 40}
  - {method: mistar, label: mistar P=50, parallel: 50}
  - {method: mistar, label: mistar P=60, parallel: 60}
  - {method: mistar, label: mistar P=70, parallel: 70}
  - {method: uniform, label: uniform P=10, parallel: 10}
  - {method: uniform, label: uniform P=20, parallel: 20}
  - {method: uniform, label: uniform P=30, parallel: 30}
  - {method: uniform, label: uniform P=40, parallel: 40}
  - {method: uniform, label: uniform P=50, parallel: 50}
  - {method: uniform, label: uniform P=60, parallel: 60}
  - {method: uniform, label: uniform P=70, parallel: 70}
options: {iterations: 400, init: daniel}
report_at: [100]
plot: parallel
