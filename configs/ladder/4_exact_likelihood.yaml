# The probability that a move is executed.
model:
  init_args:
    exact_likelihood: true
