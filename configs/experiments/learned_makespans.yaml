# Learned parts at equal time, for the makespan.
sets:
  - generated:sd2_50x15
  - generated:paired_50x20
  - generated:tight_80x20
  - generated:sd1_100x20
  - generated:centres_300x40
  - generated:paired_200x30
  - generated:long_60x20
  - generated:two_stage_60x20
limit: 4
methods: [tabu, {method: auto, rule: learned}]
options: {time_limit: 1, threads: 2}
control: tabu
