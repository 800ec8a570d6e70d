# The learned dispatcher beside the hand-written rule, with equal samples.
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
  - generated:sd2_50x15
  - generated:paired_50x20
  - generated:tight_80x20
  - generated:sd1_100x20
  - generated:centres_300x40
  - generated:paired_200x30
  - generated:long_60x20
  - generated:two_stage_60x20
limit: 10
methods: [greedy, dispatch]
options: {samples: 20}
control: greedy
