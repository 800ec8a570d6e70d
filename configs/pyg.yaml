# sd2_10x5 with the MHGNN in PyTorch Geometric's layers: the example to copy for an encoder of your
# own. It takes the shipped weights, as with --model.warm_start default.
model:
  class_path: mistar.training.improvement.ImprovementModule
  init_args:
    policy:
      {scorer: true, width: 32, num_layers: 2, actor_layers: 2,
       node_votes: true, vote_age: 6, durations: true, slacks: true,
       encoder: {class_path: mistar.models.encoders.PygMhgnn, init_args: {num_layers: 2}}}
    exact_likelihood: true
    penalty_weight: 0
    gain_unit: gap
    init: greedy
    init_samples: 5
    update_every: 50
    ppo: {discount: 0.97, gae_lambda: 0.9, entropy_weight: 0, rounds: 1, minibatch_size: 125, max_gradient_norm: 1}
    learning_rate: 5.0e-3
    final_learning_rate: 2.0e-4
    average_decay: 0.9
data: {kinds: [sd2_10x5], redraw_every: 1}
trainer: {max_epochs: 200, check_val_every_n_epoch: 10}
