# Overlay: begin with the shipped scorer, and let the MHGNN learn beside it, with single draws too.
model:
  init_args:
    warm_start: scorer
    policy: {sharpening: 2}
    parallel: 1
    validation_parallel: 50
    episode_steps: 200
    validation_steps: 400
    ppo: {minibatch_size: 250}
    learning_rate: 1.5e-3
data: {validation_size: 40}
trainer: {max_epochs: 20, check_val_every_n_epoch: 20}
