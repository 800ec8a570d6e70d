# The two-stage genetic algorithm, which runs on one thread.
sets: [brandimarte]
methods: [2sga]
options: {time_limit: 10}
