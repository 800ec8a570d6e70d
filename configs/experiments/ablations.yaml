# One part removed at a time. Each was trained with its overlay in configs/ablations.
sets: [sd2_10x5, sd2_20x5, sd2_15x10, sd2_20x10]
methods:
  - {method: mistar, label: full, checkpoint: ablation_full}
  - {method: mistar, label: no GIN, checkpoint: ablation_no_gin}
  - {method: mistar, label: no GAT, checkpoint: ablation_no_gat}
  - {method: mistar, label: no HGAT, checkpoint: ablation_no_hgat}
  - {method: mistar, label: no memory, checkpoint: ablation_no_memory}
  - {method: mistar, label: no parallel search, checkpoint: ablation_no_parallel, parallel: 1}
  - {method: mistar, label: baseline, checkpoint: ablation_baseline, parallel: 1}
  - {method: mistar, label: no scorer, checkpoint: ablation_no_scorer}
  - {method: mistar, label: no exact likelihood, checkpoint: ablation_no_exact_likelihood}
  - uniform
  - {method: uniform, label: uniform P=1, parallel: 1}
options: {iterations: 400}
report_at: [100, 200]
control: full
