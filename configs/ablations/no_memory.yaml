# Overlay on a size config: without the memory.
model:
  init_args: {policy: {memory: false}}
trainer: {max_epochs: 25, check_val_every_n_epoch: 25}
