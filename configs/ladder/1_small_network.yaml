# Half the width and depth.
model:
  init_args:
    policy: {width: 32, num_layers: 2, actor_layers: 2}
