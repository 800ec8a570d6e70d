# The default solver at 1 s beside CP-SAT, cold, at 60 s, with makespan over time.
sets: [brandimarte, sd2_20x10]
limit: {sd2_20x10: 5}
methods:
  - {method: auto, label: auto 1 s, time_limit: 1}
  - {method: cpsat, label: cpsat 60 s, time_limit: 60, init: none}
options: {threads: 2}
control: cpsat 60 s
plot: time
