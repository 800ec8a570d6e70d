# Overlay on a size config: the MHGNN with its memory and no scorer, on a mix of shops.
# It learns with the 50 draws that it is used with: single draws need the prices that only the
# scorer sees. In use, its scores are doubled.
model:
  init_args:
    policy: {scorer: false, node_votes: true, vote_age: 6, durations: true, slacks: true, sharpening: 0.26}
    sharpened_training: false
    episode_steps: 200
    validation_steps: 400
    learning_rate: 4.0e-3
data:
  kinds: [sd2_10x5, paired_10x8, sd2_16x5, sd1_12x6, sd2_10x8, paired_16x5, sd2_10x5, equal_15x5, tight_10x8, sd2_16x5]
  validation_kinds: [sd2_10x5, sd2_20x5, paired_15x10, equal_15x5]
  validation_size: 40
trainer: {max_epochs: 180, check_val_every_n_epoch: 30}
