# The uniform control's best P, chosen on generated shops.
sets:
  - generated:sd1_10x5
  - generated:sd1_20x10
  - generated:sd2_10x5
  - generated:sd2_20x5
  - generated:sd2_20x10
  - generated:tight_15x10
  - generated:paired_15x10
  - generated:equal_15x10
methods:
  - {method: uniform, label: P=10, parallel: 10}
  - {method: uniform, label: P=20, parallel: 20}
  - {method: uniform, label: P=30, parallel: 30}
  - {method: uniform, label: P=50, parallel: 50}
  - {method: uniform, label: P=100, parallel: 100}
  - {method: uniform, label: P=200, parallel: 200}
options: {iterations: 400, threads: 1}
limit: 20
control: P=50
