# The default solver on sets that the paper does not use. Their reference is the best known value.
sets: [yfjs, taillard, behnke]
methods: [auto]
options: {time_limit: 2, threads: 2}
