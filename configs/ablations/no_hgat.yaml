# Overlay on a size config: without the heterogeneous GAT.
model:
  init_args: {policy: {hgat: false}}
trainer: {max_epochs: 25, check_val_every_n_epoch: 25}
