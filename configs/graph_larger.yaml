# Overlay after graph.yaml, for the second stage of the shipped `graph`: go on with larger shops,
# where the critical path is long and the machines idle. Point `warm_start` at the first stage.
model:
  init_args: {warm_start: graph, learning_rate: 2.0e-3}
data:
  kinds: [sd2_15x10, sd1_15x10, sd2_10x5, sd2_12x10, paired_12x10, sd2_16x5, sd1_12x8, equal_15x5, sd2_15x10, tight_10x8]
  validation_kinds: [sd2_10x5, sd2_20x5, sd2_15x10, sd1_15x10, paired_15x10, equal_15x5]
  validation_size: 60
trainer: {max_epochs: 60, check_val_every_n_epoch: 30}
