# The move scorer alone, on a mix of shops. Complete by itself; it also works as an overlay.
# It learns with single draws, and is sharpened for the 50 that it is validated and used with.
model:
  class_path: mistar.training.improvement.ImprovementModule
  init_args:
    policy: {graph: false, scorer: true, memory: false, slacks: false, sharpening: 2}
    parallel: 1
    validation_parallel: 50
    exact_likelihood: true
    penalty_weight: 0
    gain_unit: gap
    init: greedy
    init_samples: 5
    episode_steps: 200
    update_every: 50
    validation_steps: 400
    ppo: {discount: 0.97, gae_lambda: 0.9, entropy_weight: 0, rounds: 1, minibatch_size: 250, max_gradient_norm: 1}
    learning_rate: 7.0e-3
    final_learning_rate: 5.0e-4
    average_decay: 0.9
data:
  kinds: [sd2_10x5, sd2_15x10, sd1_10x5, tight_15x10, sd2_20x5, equal_15x5, paired_15x5, sd2_12x8, sd1_15x8, paired_10x10]
  redraw_every: 1
  validation_size: 60
trainer: {max_epochs: 240, check_val_every_n_epoch: 120}
