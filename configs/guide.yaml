model:
  class_path: mistar.training.guide.GuideModule
  init_args: {pairs: 4, perturbation: 0.15, sweeps: 1000, learning_rate: 0.04, final_learning_rate: 0.01}
data:
  kinds:
    [sd2_40x10+due, paired_40x15+due, tight_40x12+due, sd1_50x10+due, centres_100x20+due,
     plant_90x18+due+waits, sd2_30x20+due, paired_60x10+due]
  batch_size: 8
  redraw_every: 1
  validation_size: 32
trainer: {max_epochs: 150, check_val_every_n_epoch: 30}
