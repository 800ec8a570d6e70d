# Overlay after from_scorer.yaml and mixed.yaml: begin with the shipped graph network too.
# Less sharpening leaves more to the prices, which balances loads more finely.
model:
  init_args:
    warm_start: [graph, scorer]
    policy: {sharpening: 0.8}
    learning_rate: 1.0e-3
