# Overlay: go on from the shipped scorer with the 50 draws of later use, on shops where the
# balance of loads decides. Single draws never teach when to leave the choice to the prices.
model:
  init_args:
    warm_start: scorer
    policy: {sharpening: 1}
    parallel: 50
    episode_steps: 200
    validation_steps: 400
    ppo: {minibatch_size: 250}
    learning_rate: 1.0e-3
    final_learning_rate: 1.0e-4
data:
  kinds: [equal_15x5, sd2_10x5, equal_14x8, paired_12x8, equal_20x5, sd2_12x8, sd1_14x8, equal_16x7, tight_12x8, sd2_20x5]
  validation_size: 30
trainer: {max_epochs: 40, check_val_every_n_epoch: 40}
