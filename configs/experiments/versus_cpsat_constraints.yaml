# Shops with setups, and with all constraints. CP-SAT gets a greedy start, which only helps it.
sets: ["generated:sd2_20x10+setups", "generated:sd2_20x10+setups+releases+downtime"]
limit: 2
methods:
  - {method: auto, label: auto 2 s, time_limit: 2}
  - {method: cpsat, label: cpsat 60 s, time_limit: 60}
options: {threads: 2}
control: cpsat 60 s
