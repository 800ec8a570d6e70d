# The rule that chooses among shortlisted moves inside the compiled search.
model:
  class_path: mistar.training.search_rule.SearchRuleModule
  init_args: {walk_iterations: 2000, pairs: 4, final_learning_rate: 0.003}
data:
  kinds: [tight_15x15, paired_15x10, long_10x8, sd1_15x10, sd2_15x10, sd2_20x10, centres_30x20, equal_15x10]
  batch_size: 16
  redraw_every: 1
  validation_size: 160
trainer: {max_epochs: 200, check_val_every_n_epoch: 50}
