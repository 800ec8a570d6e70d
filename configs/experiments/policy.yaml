# The graph network, the scorer, both (the default) and the uniform control, from the same greedy starts.
sets:
  [sd1_10x5, sd1_20x5, sd1_15x10, sd1_20x10, sd1_30x10, sd1_40x10,
   sd2_10x5, sd2_20x5, sd2_15x10, sd2_20x10, sd2_30x10, sd2_40x10,
   brandimarte, hurink_edata, hurink_rdata, hurink_vdata]
methods:
  - uniform
  - {method: mistar, label: graph, checkpoint: graph}
  - {method: mistar, label: scorer, checkpoint: scorer}
  - mistar
options: {iterations: 400, threads: 1}
report_at: [100, 200]
