# @package _global_
# The DANIEL paper's table of the sizes that it trains on.
# The quoted means are of the results that its authors published (Wang et al., 2023).
sets:
  - SD1 10x5: sd1_10x5
  - SD1 20x5: sd1_20x5
  - SD1 15x10: sd1_15x10
  - SD1 20x10: sd1_20x10
  - SD2 10x5: sd2_10x5
  - SD2 20x5: sd2_20x5
  - SD2 15x10: sd2_15x10
  - SD2 20x10: sd2_20x10

methods: [fifo, mopnr, spt, mwkr, policy, {method: policy, samples: 100}, search]
time_limit: 1

quoted:
  "OR-Tools, 1800 s": [96.32, 188.15, 143.53, 195.98, 326.24, 602.04, 377.17, 464.16]
  "FIFO": [119.4, 216.08, 184.55, 233.48, 569.41, 1045.83, 871.14, 1088.05]
  "MOPNR": [115.38, 214.16, 173.15, 219.8, 557.48, 1045.94, 845.16, 1059.68]
  "SPT": [129.82, 230.48, 198.33, 255.17, 514.39, 835.94, 703.07, 829.14]
  "MWKR": [113.23, 209.78, 171.25, 216.11, 549.28, 1026.03, 830.53, 1040.69]
  "HGNN, greedy": [111.67, 211.22, 166.92, 215.78, 553.61, 1059.04, 807.47, 1045.82]
  "HGNN, best of 100": [105.59, 207.53, 160.86, 214.81, 483.9, 962.9, 756.07, 990.37]
  "DANIEL, greedy": [106.71, 197.56, 161.28, 198.5, 408.4, 671.03, 591.21, 610.16]
  "DANIEL, best of 100": [101.67, 192.78, 153.22, 193.91, 366.74, 629.94, 521.83, 552.64]
baseline: OR-Tools, 1800 s

hydra:
  run:
    dir: results/training_sizes
