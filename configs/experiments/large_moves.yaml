# Large moves beside restarts of the dispatcher. Each builds 100 schedules, whole or in part.
sets:
  - generated:sd2_50x15+due
  - generated:paired_50x20+due
  - generated:tight_50x15+due
  - generated:centres_150x25+due
  - generated:long_60x20+due
  - generated:plant_120x18+due+shifts+waits
limit: 10
methods:
  - {method: dispatch, label: restarts, samples: 100}
  - rebuild_random
  - rebuild
options: {samples: 4, iterations: 24, parallel: 4}
control: restarts
