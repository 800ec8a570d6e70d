# Waits and idle times on the nodes.
model:
  init_args:
    policy: {slacks: true}
