# The memory's soft vote on the nodes.
model:
  init_args:
    policy: {node_votes: true}
