# Overlay: train on a mix of shops instead of one size.
data:
  kinds: [sd2_10x5, sd2_15x10, sd1_10x5, tight_15x10, sd2_20x5, equal_15x5, paired_15x5, sd2_12x8, sd1_15x8, paired_10x10]
trainer: {max_epochs: 60, check_val_every_n_epoch: 30}
