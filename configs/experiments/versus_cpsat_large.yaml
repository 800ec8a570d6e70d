# The paper's very large sizes, generated here: the default solver beside CP-SAT.
sets: ["generated:sd2_50x15", "generated:sd2_60x15", "generated:sd2_100x10", "generated:sd2_50x30"]
limit: 1
methods:
  - {method: auto, label: auto 10 s, time_limit: 10}
  - {method: cpsat, label: cpsat 60 s, time_limit: 60, init: none}
options: {threads: 2}
control: cpsat 60 s
