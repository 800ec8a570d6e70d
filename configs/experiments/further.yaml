# The default solver on sets that the paper does not use. Their reference is the best known value.
sets: [taillard, behnke]
methods: [auto]
options: {time_limit: 1, threads: 2}
