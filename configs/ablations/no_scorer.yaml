# Overlay on a size config: without the move scorer.
model:
  init_args: {policy: {scorer: false}}
trainer: {max_epochs: 25, check_val_every_n_epoch: 25}
