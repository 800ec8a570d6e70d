# The public shops with workers and with operators, against the published values.
sets: [workers, lawrence_operators_4, lawrence_operators_7, lawrence_operators_10]
methods: [auto]
options: {time_limit: 10, threads: 2}
