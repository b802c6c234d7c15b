# @package _global_
# The DANIEL paper's table of public benchmarks.
# The quoted means are of the results that its authors published (Wang et al., 2023).
# The best known makespans are from github.com/ScheduleOpt/benchmarks.
sets:
  - Brandimarte: brandimarte
  - rdata: hurink_rdata
  - edata: hurink_edata
  - vdata: hurink_vdata

methods: [fifo, mopnr, spt, mwkr, policy, {method: policy, samples: 100}, search]
time_limit: 1

quoted:
  "Best known": [172.1, 930.58, 1026.45, 918.8]
  "OR-Tools, 1800 s": [174.2, 935.8, 1028.92, 919.6]
  "FIFO": [205.56, 1087.12, 1244.92, 982.88]
  "MOPNR": [200.36, 1066.72, 1227.07, 966.0]
  "SPT": [237.52, 1200.41, 1312.84, 1082.88]
  "MWKR": [201.74, 1053.09, 1219.01, 952.0]
  "HGNN, greedy": [201.4, 1030.83, 1187.47, 955.9]
  "HGNN, best of 100": [190.3, 985.3, 1116.67, 930.8]
  "DANIEL, greedy": [185.7, 1031.62, 1194.97, 944.85]
  "DANIEL, best of 100": [180.8, 978.27, 1122.6, 925.4]
baseline: Best known

hydra:
  run:
    dir: results/benchmarks
