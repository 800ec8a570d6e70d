# Overlay on a size config: nothing removed, at the budget that all ablations share.
trainer: {max_epochs: 25, check_val_every_n_epoch: 25}
