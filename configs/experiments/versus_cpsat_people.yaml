# Scarce and plentiful workers: the default solver at 1 s beside CP-SAT, with a greedy start, at 60 s.
sets:
  - generated:paired_50x10+workers
  - generated:paired_50x10+many_workers
  - generated:tight_40x15+operators+tools
  - generated:paired_50x15+crews+due
limit: 1
methods:
  - {method: auto, label: auto 1 s, time_limit: 1}
  - {method: cpsat, label: cpsat 60 s, time_limit: 60}
options: {threads: 2}
control: cpsat 60 s
