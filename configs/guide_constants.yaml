# Overlay on guide.yaml: tune only the climates of the hand-written guide, which `tabu` uses. They
# are base * exp(factors) of the weight file, and stand in mistar/models/evolved_rules.py.
model:
  init_args: {learned: false}
