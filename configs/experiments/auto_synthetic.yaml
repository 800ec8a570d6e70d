# The default solver at 5 s on the synthetic sets. Their reference is OR-Tools at 1800 s.
sets:
  [sd1_10x5, sd1_20x5, sd1_15x10, sd1_20x10, sd1_30x10, sd1_40x10,
   sd2_10x5, sd2_20x5, sd2_15x10, sd2_20x10, sd2_30x10, sd2_40x10]
limit: 20
methods: [auto]
options: {time_limit: 5, threads: 2}
