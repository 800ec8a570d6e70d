# Overlay on a size config: neither memory nor parallel search.
model:
  init_args: {parallel: 1, policy: {memory: false}}
trainer: {max_epochs: 25, check_val_every_n_epoch: 25}
