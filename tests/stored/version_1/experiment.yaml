format_version: 1
sets: ["generated:sd2_4x3"]
methods: [spt, {method: bi, label: best, samples: 2}]
options: {iterations: 5, threads: 1}
seeds: [0]
limit: 1
report_at: [2]
control: spt
