# Overlay on a size config: without the GIN.
model:
  init_args: {policy: {gin: false}}
trainer: {max_epochs: 25, check_val_every_n_epoch: 25}
