# @package _global_
# The DANIEL paper's table of larger sizes, where the published networks are those trained on 20x10.
# The quoted means are of the results that its authors published (Wang et al., 2023).
sets:
  - SD1 30x10: sd1_30x10
  - SD1 40x10: sd1_40x10
  - SD2 30x10: sd2_30x10
  - SD2 40x10: sd2_40x10

methods: [fifo, mopnr, spt, mwkr, policy, {method: policy, samples: 100}, search]
time_limit: 1

quoted:
  "OR-Tools, 1800 s": [274.67, 365.96, 692.26, 998.39]
  "FIFO": [328.24, 426.97, 1566.17, 2059.3]
  "MOPNR": [317.43, 421.34, 1555.11, 2052.13]
  "SPT": [350.07, 445.17, 1105.99, 1357.16]
  "MWKR": [312.93, 414.82, 1539.67, 2037.65]
  "HGNN, greedy": [313.04, 416.18, 1543.69, 2032.54]
  "HGNN, best of 100": [312.59, 415.25, 1461.16, 1945.53]
  "DANIEL, greedy": [281.49, 371.45, 774.56, 962.58]
  "DANIEL, best of 100": [279.2, 370.08, 725.27, 914.02]
baseline: OR-Tools, 1800 s

hydra:
  run:
    dir: results/larger_sizes
