# Learned parts at equal time, on the two kinds of shop that all training leaves out.
sets: ["generated:long_60x20+due", "generated:two_stage_60x20+due"]
limit: 15
methods: [tabu, auto]
options: {time_limit: 5, threads: 2}
control: tabu
