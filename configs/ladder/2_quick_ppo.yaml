# The size configs' PPO settings, on fresh shops and greedy starts.
model:
  init_args:
    init: greedy
    init_samples: 5
    update_every: 50
    ppo: {discount: 0.97, gae_lambda: 0.9, entropy_weight: 0, rounds: 1, minibatch_size: 125, max_gradient_norm: 1}
    learning_rate: 4.0e-3
    final_learning_rate: 2.0e-4
    average_decay: 0.9
data: {redraw_every: 1}
