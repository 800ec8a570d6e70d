# Overlay on a size config: the published method and hyperparameters, without our additions.
# On SD1, add --model.init_checkpoint daniel_sd1.
model:
  init_args:
    policy:
      {scorer: false, width: 64, num_layers: 4, actor_layers: 4,
       node_votes: false, vote_age: 0, durations: false, slacks: false}
    exact_likelihood: false
    penalty_weight: 10
    gain_unit: time
    init: daniel
    init_samples: 1
    episode_steps: 100
    update_every: 10
    ppo: {discount: 1, gae_lambda: 0.95, entropy_weight: 0.01, rounds: 3, minibatch_size: null, max_gradient_norm: null}
    learning_rate: 5.0e-4
    final_learning_rate: null
    average_decay: 0
data: {redraw_every: 20}
trainer: {max_epochs: 1000, check_val_every_n_epoch: 5}
