# Weighted tardiness on Lawrence's job shops, against the published values.
sets: [lawrence_tardiness]
methods: [auto]
options: {time_limit: 5, threads: 2}
