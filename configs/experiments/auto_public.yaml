# The default solver at 5 s on the public sets.
sets: [brandimarte, hurink_edata, hurink_rdata, hurink_vdata]
methods: [auto]
options: {time_limit: 5, threads: 2}
