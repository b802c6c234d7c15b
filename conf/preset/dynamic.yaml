# @package _global_
# Disturbed days: half the jobs arrive without notice and three machines break, with a re-plan at each event.
sets: ["sd1:20x10", "sd2:20x10", "work_centres:20x10"]
count: 20
methods: [fifo, mopnr, spt, mwkr, policy, search]
time_limit: 0.05  # for each re-plan

dynamic:
  late_jobs: 0.5
  breakdowns: 3

hydra:
  run:
    dir: results/dynamic
