# @package _global_
# The third stage of the policy in which every machine decides; give it the second as init, with the network widened.
# The shops are larger, and more of them have few jobs for their machines.
defaults:
  - many_practise
  - _self_

data:
  kinds: {job_shop: 8, short_times: 2.5, work_centres: 1.2, equal_times: 3.5}
  jobs: [7, 40]
  machines: [4, 28]
  max_size: 320

algorithm:
  instances: 64
  keep: 0.2
  lr: 1.5e-3
  entropy_weight: 0.003
  haste: 0.005

trainer:
  episodes: 1200
