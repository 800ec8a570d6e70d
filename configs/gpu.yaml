# Overlay on a size config: ten times the batch, so that a step's fixed cost is spread over more
# shops. It sees as many shops in all, in a tenth of the epochs.
model:
  init_args:
    ppo: {minibatch_size: 500}
data: {batch_size: 200}
trainer: {max_epochs: 20, check_val_every_n_epoch: 1}
