# Weighted tardiness: the default solver at 1 s beside CP-SAT, with a greedy start, at 60 s.
sets:
  - generated:sd2_20x10+due
  - generated:sd2_50x15+due
  - generated:paired_50x20+due
  - generated:tight_50x15+due
limit: 1
methods:
  - {method: auto, label: auto 1 s, time_limit: 1}
  - {method: cpsat, label: cpsat 60 s, time_limit: 60}
options: {threads: 2}
control: cpsat 60 s
