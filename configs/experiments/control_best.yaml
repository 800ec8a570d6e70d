# The uniform control at each P that control_draws.yaml finds best on some kind of generated shop.
sets:
  [sd1_10x5, sd1_20x5, sd1_15x10, sd1_20x10, sd1_30x10, sd1_40x10, sd2_10x5, sd2_20x5,
   hurink_edata, hurink_rdata, hurink_vdata]
methods:
  - {method: uniform, label: P=10, parallel: 10}
  - {method: uniform, label: P=20, parallel: 20}
  - {method: uniform, label: P=30, parallel: 30}
  - {method: uniform, label: P=100, parallel: 100}
options: {iterations: 400, threads: 1}
