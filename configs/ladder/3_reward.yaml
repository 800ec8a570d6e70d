# The gain relative to the gap, with no similarity penalty.
model:
  init_args:
    gain_unit: gap
    penalty_weight: 0
