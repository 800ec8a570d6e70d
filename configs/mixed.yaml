# Overlay: train on a mix of shops instead of one size.
data:
  kinds: [sd2_10x5, sd2_15x10, sd1_10x5, tight_15x10, equal_15x10, sd2_12x8, equal_20x5, paired_15x10]
trainer: {max_epochs: 20, check_val_every_n_epoch: 20}
