# Overlay: begin with the shipped scorer, and let the MHGNN learn beside it.
model:
  init_args:
    warm_start: scorer
    episode_steps: 300
    validation_steps: 400
    learning_rate: 2.0e-3
data: {validation_size: 60}
trainer: {max_epochs: 30, check_val_every_n_epoch: 15}
