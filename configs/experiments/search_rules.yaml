# The hand-written rule, the learned one and their mix, at equal wall time, on generated shops.
sets:
  ["generated:tight_15x15", "generated:paired_15x10", "generated:long_15x8", "generated:sd1_15x10",
   "generated:sd2_20x10", "generated:sd2_40x10", "generated:centres_50x20"]
limit: 6
methods:
  - {method: auto, label: hand, rule: hand}
  - {method: auto, label: learned, rule: learned}
  - {method: auto, label: mixed, rule: mixed}
options: {time_limit: 0.5, threads: 2}
control: hand
