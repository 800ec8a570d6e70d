# The same on the hardest and the largest job shops.
sets: [large_jobshops, dmu_two_stage]
methods: [auto]
options: {time_limit: 10, threads: 2}
