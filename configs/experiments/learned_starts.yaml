# What the learned dispatcher adds at equal time. It never saw `long` or `two_stage` shops.
sets:
  - generated:sd2_50x15+due
  - generated:paired_50x20+due
  - generated:tight_80x20+due
  - generated:sd1_100x20+due
  - generated:centres_300x40+due
  - generated:paired_200x30+due
  - generated:long_60x20+due
  - generated:two_stage_60x20+due
  - generated:plant_200x24+due+shifts+waits
limit: 3
methods: [tabu, auto]
options: {time_limit: 5, threads: 2}
control: tabu
plot: time
