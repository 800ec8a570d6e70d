# What the learned dispatcher and guide add at equal time, on kinds of shop like those they
# trained on, of 750 to 6,000 operations.
sets:
  - generated:sd2_50x15+due
  - generated:paired_50x20+due
  - generated:tight_80x20+due
  - generated:sd1_100x20+due
  - generated:centres_300x40+due
  - generated:paired_200x30+due
limit: 5
methods: [tabu, auto]
options: {time_limit: 5, threads: 2}
control: tabu
plot: time
