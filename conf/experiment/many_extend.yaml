# @package _global_
# The third stage of the default policy; give it the second as init.
# The shops are larger, more of them have few jobs for their machines, and the rate falls to zero.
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
  lr: 2e-3
  lr_schedule: linear
  entropy_weight: 0.0006
  haste: 0.0015

trainer:
  episodes: 2000
  temperature: 2.2
