# The public shops with ovens, against the published values.
sets: [ovens]
methods: [auto]
options: {time_limit: 20, threads: 2}
