# Overlay on a size config: the probability of a draw in PPO's ratio.
model:
  init_args: {exact_likelihood: false}
trainer: {max_epochs: 25, check_val_every_n_epoch: 25}
