# The HGNN constructor on SD1, 10 jobs and 5 machines.
model:
  class_path: mistar.training.construction.ConstructionModule
  init_args:
    network: hgnn
    standardise: advantages
    ppo: {gae_lambda: 0.98, rounds: 1, minibatch_size: 250}
    learning_rate: 5.0e-4
    final_learning_rate: 1.0e-4
data: {kinds: [sd1_10x5], redraw_every: 1}
trainer: {max_epochs: 100, check_val_every_n_epoch: 20}
