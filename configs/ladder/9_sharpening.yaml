# Scores doubled in use. This is the network of graph.yaml.
model:
  init_args:
    policy: {sharpening: 0.26}
    sharpened_training: false
