# Durations on the edges.
model:
  init_args:
    policy: {durations: true}
