# The learned dispatcher, for all four objectives. `long` and `two_stage` shops are left out, so
# that they can show whether it carries over.
model:
  class_path: mistar.training.dispatch.DispatchModule
  init_args: {pairs: 14, perturbation: 0.12, learning_rate: 0.05, final_learning_rate: 0.004}
data:
  kinds:
    [sd2_40x10+due, paired_40x15+due, tight_40x12+due, sd1_50x10+due, centres_100x20+due,
     plant_90x18+due+shifts+waits, sd2_30x20+due, equal_40x10+due, paired_60x10+loose_due+releases,
     tight_60x12+hopeless_due, plant_80x18+due+setups+assemblies, reentrant_40x15+due, paired_35x25+due,
     sd2_90x8+due, plant_130x18+due+shifts+waits, centres_150x30+due, tight_70x10+due,
     sd2_40x12, paired_30x20, tight_30x20, sd1_40x15, reentrant_25x25, sd2_25x20+setups,
     centres_100x20, plant_80x18+shifts+waits+assemblies]
  batch_size: 25
  redraw_every: 1
  validation_size: 100
trainer: {max_epochs: 800, check_val_every_n_epoch: 100}
