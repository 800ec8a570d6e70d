# The MHGNN that chooses large moves. `long` and `two_stage` shops are left out.
model:
  class_path: mistar.training.shifts.ShiftModule
  init_args: {parallel: 6, steps: 12, learning_rate: 0.002, final_learning_rate: 0.0003}
data:
  kinds:
    [sd2_40x10+due, paired_40x15+due, tight_40x12+due, sd1_50x10+due, centres_100x20+due,
     plant_90x18+due+shifts+waits, paired_60x10+due+releases, reentrant_40x15+due]
  batch_size: 8
  redraw_every: 1
  validation_size: 64
trainer: {max_epochs: 150, check_val_every_n_epoch: 150}
