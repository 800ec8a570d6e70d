# Overlay on dispatch.yaml: tune only the constants of the hand-written rule, which `greedy` uses.
# They are base * exp(factors) of the weight file, and stand in mistar/models/evolved_rules.py.
model:
  init_args: {learned: false}
