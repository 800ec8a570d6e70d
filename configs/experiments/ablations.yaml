# One part of `graph` removed at a time. Each was trained with its overlay in configs/ablations.
sets: [sd2_10x5, sd2_20x5, sd2_15x10, sd2_20x10]
methods:
  - {method: mistar, label: full, checkpoint: graph_full}
  - {method: mistar, label: no GIN, checkpoint: graph_no_gin}
  - {method: mistar, label: no GAT, checkpoint: graph_no_gat}
  - {method: mistar, label: no HGAT, checkpoint: graph_no_hgat}
  - {method: mistar, label: no memory, checkpoint: graph_no_memory}
  - {method: mistar, label: no parallel search, checkpoint: graph_no_parallel, parallel: 1}
  - {method: mistar, label: baseline, checkpoint: graph_baseline, parallel: 1}
  - {method: mistar, label: no exact likelihood, checkpoint: graph_no_exact_likelihood}
  - uniform
  - {method: uniform, label: uniform P=1, parallel: 1}
options: {iterations: 400, threads: 1}
limit: {sd2_20x5: 20, sd2_15x10: 20, sd2_20x10: 20}
report_at: [100, 200]
control: full
