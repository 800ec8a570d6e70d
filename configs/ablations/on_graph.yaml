# The last overlay, after graph.yaml and one that removes a part: the budget that those share.
model:
  init_args: {episode_steps: 100, validation_steps: 100}
data: {kinds: [sd2_10x5], validation_kinds: [sd2_10x5], validation_size: 20}
trainer: {max_epochs: 40, check_val_every_n_epoch: 40}
