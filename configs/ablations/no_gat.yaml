# Overlay on a size config: without the GAT.
model:
  init_args: {policy: {gat: false}}
trainer: {max_epochs: 25, check_val_every_n_epoch: 25}
