# @package _global_
# The last stage of the default policy; give it the third as init. It adds shops with many jobs for each machine, where
# the makespan depends on wasting no machine time.
defaults:
  - override /data: mix
  - override /algorithm: group_ppo
  - override /model: relative

data:
  kinds: {sd1: 20, sd2: 9, low_flexibility: 2, equal_times: 4}
  jobs: [10, 30]
  machines: [5, 10]
  late: 0.05

algorithm:
  lr: 5e-4
  keep: 0.2

trainer:
  episodes: 700
  validate_every: 100
  select: last
  temperature: 2.0  # gave better best-of-100 plans than 1 on generated shops
