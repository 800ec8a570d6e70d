# The ladder from the published method to `graph`. Rung n is sd2_10x5.yaml, paper.yaml and the
# overlays 0 to n of this folder. Each trains for 40,000 steps, and its last weights count.
data: {validation_size: 2}
trainer: {max_epochs: 20, check_val_every_n_epoch: 20}
