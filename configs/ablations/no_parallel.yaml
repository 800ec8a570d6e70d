# Overlay on a size config: one draw per step.
model:
  init_args: {parallel: 1}
trainer: {max_epochs: 25, check_val_every_n_epoch: 25}
