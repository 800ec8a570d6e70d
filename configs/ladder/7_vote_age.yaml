# A second vote, weighted by age.
model:
  init_args:
    policy: {vote_age: 6}
