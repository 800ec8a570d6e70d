# Overlay on dispatch.yaml: tune only the constants of the hand-written rule, which `greedy` uses.
# They are base * exp(factors) of the weight file, and stand in mistar/models/dispatch_rule.py.
model:
  init_args: {learned: false, pairs: 10, perturbation: 0.15, learning_rate: 0.08, final_learning_rate: 0.01}
trainer: {max_epochs: 200}
