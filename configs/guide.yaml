# The guide of the sweeps. `long` and `two_stage` shops are left out, so that they can show whether
# it carries over.
model:
  class_path: mistar.training.guide.GuideModule
  init_args: {pairs: 4, perturbation: 0.15, sweeps: 1000, learning_rate: 0.05, final_learning_rate: 0.008}
data:
  kinds:
    [sd2_40x10+due, paired_40x15+due, tight_40x12+due, sd1_50x10+due, centres_100x20+due,
     plant_80x18+due+waits+setups+assemblies, sd2_30x20+due, paired_60x10+loose_due+releases,
     reentrant_40x14+due, sd2_70x8+due,
     sd2_35x15, paired_25x20, tight_25x20, centres_100x25]
  batch_size: 14
  redraw_every: 1
  validation_size: 42
trainer: {max_epochs: 330, check_val_every_n_epoch: 66}
