# Overlay on guide.yaml: go on with the makespan alone, on shops with longer queues and routes.
model:
  init_args: {warm_start: guide, learning_rate: 0.04, final_learning_rate: 0.01, average_decay: 0.85}
data:
  kinds: [paired_130x15, tight_110x18, reentrant_35x45, sd2_60x22, tight_40x35, paired_40x20]
  batch_size: 6
  validation_size: 18
trainer: {max_epochs: 70, check_val_every_n_epoch: 70}
